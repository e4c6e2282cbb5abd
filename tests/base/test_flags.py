"""Outside the command line, the source names an option or a command only as an object."""

import ast
import re
from functools import cache
from pathlib import Path

import myoctl
from myoctl.base.wording import FUNCTIONS, IN_PYTHON
from myoctl.cli.main import COMMANDS, command_parser
from myoctl.console.words import ON_PAGE

ROOT = Path(myoctl.__path__[0])
PARTS = {"Option", "Command", "Remedy", "message_of"}
LIBRARY = {"api", "decoding", "dsp", "methods", "model", "recordings", "scoring", "training"}
FLAG = re.compile(r"(?<![\w-])--[a-z]|`myoctl [a-z]")
# Those of other programs, and the variables of a style sheet.
FOREIGN = re.compile(r"(pip|chrt|systemctl|install-service)( \w+)? --[a-z-]+|(var\(|\{ )--tone")


@cache
def nodes():
    """Each node of the source outside cli/, with its file, less the docstrings."""
    found = []
    for path in sorted(ROOT.rglob("*.py")):
        if (name := path.relative_to(ROOT)).parts[0] != "cli":
            walk = list(ast.walk(ast.parse(path.read_text())))
            docstrings = {node.value for node in walk if isinstance(node, ast.Expr)}
            found += [(name, n) for n in walk if n not in docstrings or isinstance(n, ast.Call)]
    return found


def is_call(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names


def named(kind):
    """The file, the name and the call, for each part that is named in so many words."""
    calls = [(file, node) for file, node in nodes() if is_call(node, kind)]
    return [(f, c.args[0].value, c) for f, c in calls if isinstance(c.args[0], ast.Constant)]


@cache
def options_of(command):
    actions = command_parser(command)._actions
    return {flag.removeprefix("--") for action in actions for flag in action.option_strings}


def test_no_string_names_a_flag():
    found = [
        f"{file}:{node.lineno}"
        for file, node in nodes()
        if isinstance(node, ast.Constant) and FLAG.search(FOREIGN.sub("", str(node.value)))
    ]
    assert found == [], "Use Option and Command, of myoctl.base.wording."


def test_no_error_is_worded_before_it_is_raised():
    errors = [(f, n) for f, n in nodes() if is_call(n, "InputError", "LinkError", "Remedy")]
    found = [
        f"{file}:{inner.lineno}"
        for file, error in errors
        for text in ast.walk(error)
        if isinstance(text, ast.JoinedStr)
        for inner in ast.walk(text)
        if is_call(inner, *PARTS)
    ]
    assert found == [], "Join the parts with +, or the page cannot word them."


def test_every_option_and_command_exists():
    every = {name for command in COMMANDS for name in options_of(command)}
    assert len(named("Option")) > 100
    assert {name for _, name, _ in named("Option")} | set(IN_PYTHON) <= every
    for file, command, call in named("Command"):
        own = {each.args[0].value for each in call.args if is_call(each, "Option")}
        assert own <= options_of(command), file
    for command, *options in ON_PAGE:
        assert set(options) <= options_of(command)
    assert set(FUNCTIONS) <= set(COMMANDS) & set(myoctl.__all__)


def test_every_option_that_the_library_can_name_has_an_argument():
    reached = {name for file, name, _ in named("Option") if file.parts[0] in LIBRARY}
    assert reached - set(IN_PYTHON) == {"plot"}  # only `inspect` draws
