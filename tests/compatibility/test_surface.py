"""`surface.txt` lists what programs and stored files may rely on. Add lines; never remove one."""

import inspect
import json
import re
import runpy
import sys
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import msgspec
import pytest

import myoctl
from myoctl import client
from myoctl.actuators.joint_map import JointSettings, MapFile
from myoctl.actuators.registry import TARGETS
from myoctl.base.toml import shipped
from myoctl.cli.main import COMMANDS, Parser
from myoctl.daemon import control
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.tuner import Change
from myoctl.daemon.usage import Day
from myoctl.drivers import registry, scan
from myoctl.dsp.features import FEATURES
from myoctl.messages.faults import FAULTS
from myoctl.methods.projections import PROJECTIONS
from myoctl.model import recipe
from myoctl.recordings.options import GivenOptions
from myoctl.recordings.recording import Marker
from myoctl.training.classifiers import CLASSIFIERS
from tests.helpers import cli

PINNED = Path(__file__).with_name("surface.txt").read_text().splitlines()
DOCS = Path(__file__).parents[2] / "docs"


def assert_pinned(kind, names):
    pinned = {line for line in PINNED if line.startswith(f"{kind} ")}
    found = {f"{kind} {name}" for name in names}
    loosened = {f"{line} (required)" for line in found}  # which breaks no program
    assert not sorted(pinned - found - loosened), "released programs rely on these"
    assert not sorted(found - pinned), "make these private, or add them to surface.txt"


def parameters(name, function):
    """A line for each, so that a new one takes none away."""
    given = inspect.signature(function).parameters.values()
    for place, each in enumerate(each for each in given if each.name != "self"):
        where = f" at {place}" if each.kind == each.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({each.replace(annotation=each.empty)}){where}"


def members(instance, kind=None):
    kind = kind or type(instance).__name__
    for name in dir(instance):
        if not name.startswith("_") or name in ("__iter__", "__enter__"):
            yield f"{kind}.{name}"
            if callable(member := getattr(instance, name)):
                yield from parameters(f"{kind}.{name}", member)
    if kind in ("Decoder", "Subscriber", "Span"):  # the others are not for users to construct
        yield from parameters(kind, type(instance))


def python_names(model, ring_model, day1, day2):
    model, ring_model = myoctl.Model(model), myoctl.Model(ring_model)
    yield from [*myoctl.__all__, "client.Subscriber"]
    for name in myoctl.__all__:
        if inspect.isfunction(function := getattr(myoctl, name)):
            yield from parameters(name, function)
    yield from (f"read_recording({key}=)" for key in GivenOptions.__struct_fields__)
    decoder = myoctl.Decoder(ring_model)
    decision = decoder.push(day1.samples[:500])[0]
    score = myoctl.evaluate(model, day2)
    with client.Subscriber("ipc://@myoctl-nobody") as subscriber:
        for instance in (model, day1, day1.spans[0], decoder, decision, score, subscriber):
            yield from members(instance)
    yield from members(decoder.placement, "Decoder.placement")
    yield from members(Marker(0, ""), "Recording.markers[]")


def command_names():
    for name in COMMANDS:
        parser = Parser(add_help=False)
        import_module(f"myoctl.cli.{name}").configure(parser)
        places = [action.nargs or 1 for action in parser._actions if not action.option_strings]
        yield (usage := " ".join([name, *(f"ARG{count}" for count in places)]))
        yield usage.replace("ARG*", "ARG+")  # what takes any number takes one or more
        for action in parser._actions:
            if not action.option_strings:
                yield from (f"{name} {value}" for value in action.choices or ())
            for flag in action.option_strings:
                values = action.choices or ["" if action.nargs == 0 else "VALUE"]
                required = " (required)" * action.required
                yield from (f"{name} {flag} {value}".strip() + required for value in values)


def keys(prefix, struct):
    for field in msgspec.structs.fields(struct):
        if inspect.isclass(field.type) and issubclass(field.type, msgspec.Struct):
            yield from keys(f"{prefix}{field.name}.", field.type)
        else:
            yield prefix + field.name


def test_python(model, ring_model, day1, day2):
    names = list(python_names(model, ring_model, day1, day2))
    assert_pinned("python", names)
    described = "".join((DOCS / f"{page}.md").read_text() for page in ("api", "python", "messages"))
    words = {word for name in names for word in re.findall(r"\b[A-Za-z]\w+", name)}
    assert words - set(re.findall(r"\w+", described)) == set()


def test_commands_and_flags():
    assert_pinned("command", command_names())


def test_names_and_keys_in_toml():
    assert_pinned("recipe", shipped(recipe.PACKAGE))
    assert_pinned("recipe-key", keys("", recipe.Recipe))
    assert_pinned("feature", FEATURES.built_in)
    assert_pinned("projection", PROJECTIONS)
    assert_pinned("classifier", CLASSIFIERS.built_in)
    assert_pinned("setting", keys("", DaemonSettings))
    assert_pinned("device", shipped(registry.PACKAGE))
    profiles = [registry.load_profile(name)[1] for name in shipped(registry.PACKAGE)]
    assert_pinned("profile-key", [k for p in profiles for k in keys(f"{p.driver} ", type(p))])


def test_targets_and_maps():
    assert_pinned("target", TARGETS.built_in)
    names = [*keys("", MapFile), *keys("joints.", JointSettings)]
    for name, kind in TARGETS.built_in.items():
        names += keys(f"{name} options.", inspect.getmodule(kind).Options)
    assert_pinned("map-key", names)


def test_the_installers_flags(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["install-service", "--help"])
    with pytest.raises(SystemExit):
        runpy.run_path(str(DOCS.parent / "tools/install-service"))["parse_options"]()
    assert_pinned("installer", re.findall(r"^  (--\S+)", capsys.readouterr().out, re.M))


def test_the_words_of_a_decision():
    assert_pinned("fault", FAULTS)
    (row,) = re.findall(r"^\| `state` .*", (DOCS / "messages.md").read_text(), re.M)
    assert_pinned("state", re.findall(r"`(\w+)`", row)[1:])


def test_the_consoles_routes_and_stored_results():
    pytest.importorskip("aiohttp")
    from myoctl.console.routes import Routes
    from myoctl.console.trials.results import Result

    routes = Routes(None, None, Mock(serve=Routes._page), None).application().router.routes()
    assert_pinned(
        "route", [f"{r.method} {r.resource.canonical}" for r in routes if r.method != "HEAD"]
    )
    assert_pinned("result-key", keys("", Result))


def control_messages(daemon):
    """After an upgrade, a newer command talks to an older daemon, and the other way round."""
    with pytest.raises(myoctl.InputError) as refusal:
        control.ask(daemon.control, "?")
    yield from re.findall(r"\w+", re.search(r"Choose from[^.]*", str(refusal.value))[0])[2:]
    yield from [*keys("request.", control.Request), *keys("request.change.", Change)]


def test_json_keys(files, daemon):
    daemon.start_unhurried()
    assert_pinned("control", control_messages(daemon))
    model, recording = files / "model.onnx", files / "day2.bdf"
    scores = cli("evaluate", model, recording, "--json").json()
    printed = {
        "predict": cli("predict", model, recording).lines()[0],
        "status": daemon.status(),
        "check": (check := json.loads(daemon.ask("check", "--json").out)),
        "check-finding": check["findings"][0],
        "tune": daemon.ask("tune", "--json").json(),
        "tune-class": daemon.status()["tuning"]["classes"]["close"],
        "inspect-model": cli("inspect", model, "--json").json(),
        "inspect-recording": cli("inspect", recording, "--json").json(),
        "evaluate": scores,
        "evaluate-recording": scores["recordings"][0],
        "bench": json.loads(cli("bench", model, "--json", "--seconds", 0.1).out),
        "usage": daemon.ask("usage", "--json").json(),
        "usage-day": Day.__struct_fields__,
        "devices-found": inspect.signature(scan.Found).parameters,
    }
    assert_pinned("json", [f"{name} {key}" for name, table in printed.items() for key in table])


def test_examples_import_nothing_private():
    pages = [
        *(set(DOCS.glob("*.md")) - {DOCS / "architecture.md"}),  # which shows a file of myoctl's
        DOCS.parent / "README.md",
        *DOCS.parent.glob("tools/controllers/*.py"),
    ]
    text = "\n".join(page.read_text() for page in pages)
    assert set(re.findall(r"^(?:from|import) (myoctl\S*)", text, re.M)) == {
        "myoctl",
        "myoctl.client",
        "myoctl.methods",
    }
