"""One message, as each face words it."""

import json
import pickle

import pytest

from myoctl.base.errors import DaemonUnreachable, InputError, message_of
from myoctl.base.wording import (
    Command,
    Option,
    Remedy,
    from_json,
    in_python,
    on_command_line,
    speaking,
    to_json,
    worded,
)
from myoctl.console.words import for_page

MESSAGE = (
    "--rate.csv is odd."
    + Remedy("Give " + Option("rate", 199.5), "record it again", "use " + Command("calibrate"))
    + Remedy(Option("names", {"a b": "A"}) + " joins them")
    + " Nothing has changed."
)
FOR_TERMINAL = (
    "--rate.csv is odd. Give --rate 199.5, record it again, or use `myoctl calibrate`. "
    "--names 'a b=A' joins them. Nothing has changed."
)
FOR_PYTHON = (
    "--rate.csv is odd. Give read_recording(rate=199.5), record it again, or use "
    "`myoctl calibrate`. read_recording(names={'a b': 'A'}) joins them. Nothing has changed."
)


def test_each_face_words_the_parts_and_leaves_text_alone():
    assert worded(MESSAGE, on_command_line) == FOR_TERMINAL
    assert str(MESSAGE) == FOR_PYTHON
    page = "--rate.csv is odd. Record it again, or use Calibrate. Nothing has changed."
    assert for_page(MESSAGE) == for_page(InputError(MESSAGE)) == page
    assert str(MESSAGE.problem) == "--rate.csv is odd. Nothing has changed."


@pytest.mark.parametrize(
    ("part", "terminal", "python"),
    [
        (Option("mains", 60), "--mains 60", "recipe={'filter': {'mains_hz': 60}}"),
        (Option("recipe", "envelope"), "--recipe envelope", "recipe='envelope'"),
        (Option("keep", "a; b"), "--keep 'a; b'", "read_recording(keep='a; b')"),
        (Option("no-rest"), "--no-rest", "guess_rest=False"),
        (Option("resample", blank="HZ"), "--resample HZ", "read_recording(resample=...)"),
        (Command("train"), "`myoctl train`", "myoctl.train()"),
        (Command("reload", "my arm"), "`myoctl reload 'my arm'`", "`myoctl reload 'my arm'`"),
    ],
)
def test_a_part_and_its_value(part, terminal, python):
    assert (on_command_line(part), in_python(part)) == (terminal, python)


def test_the_page_gives_a_plain_name_to_what_it_cannot_leave_out():
    assert for_page("It clashes with " + Option("label-column")) == "It clashes with label column"


def test_a_bare_command_gets_no_full_stop():
    remedy = Remedy("Record it: " + Command("calibrate", Option("update"), bare=True))
    assert str(remedy) == "Record it: myoctl calibrate --update"


@pytest.mark.parametrize("kind", [InputError, DaemonUnreachable])
def test_an_error_is_worded_where_it_is_read(kind):
    with speaking(on_command_line):
        error = pickle.loads(pickle.dumps(kind(MESSAGE)))  # noqa: S301
        assert str(error) == FOR_TERMINAL
    assert str(error) == FOR_PYTHON
    assert message_of(error) == MESSAGE


def test_a_message_survives_json():
    message = MESSAGE + Command("tune", "CLASS", Option("lock", blank="X"), bare=True)
    assert from_json(json.loads(json.dumps(to_json(message)))) == message
    assert str(from_json(["It broke.", {"later": 1}])) == "It broke."


def test_an_error_of_plain_text_is_a_plain_value_error():
    error = InputError("Give --rate {0} %s.")
    assert isinstance(error, ValueError) and error.args == ("Give --rate {0} %s.",)
    assert str(error) == for_page(error) == error.args[0]
    assert str(InputError("a", 1)) == str(ValueError("a", 1)) and str(InputError()) == ""


def test_a_blank_in_python_takes_no_full_stop():
    assert (
        worded(Remedy("Give it with " + Option("ignore")), in_python) == "Give it with ignore=..."
    )
