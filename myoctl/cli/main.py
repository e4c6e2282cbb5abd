"""The `myoctl` command: finds the subcommand, and turns errors into an exit status."""

import argparse
import io
import logging
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from typing import NoReturn

from myoctl import __version__
from myoctl.base.errors import DaemonUnreachable, InputError, printable, suggest
from myoctl.base.notes import SaidTwice
from myoctl.base.wording import on_command_line, speaking
from myoctl.daemon.spool import spooled_stderr

# Each command is a module here, with `configure(parser)` and `run(args)`.
GROUPS = {
    "get started": {
        "demo": "try it all on a simulated arm, with no hardware",
        "devices": "list the shipped device profiles, or scan for devices",
        "calibrate": "record a guided calibration, and train on it",
        "run": "run the daemon in the foreground",
    },
    "make and judge models": {
        "train": "fit a model to labelled recordings",
        "update": "recalibrate a model from a short recording",
        "evaluate": "score a model on labelled recordings",
        "predict": "print the decisions that the daemon would publish for recordings",
        "compare": "study features, projections and classifiers on your own data",
        "bench": "time a model on this machine, against the latency budget",
        "recipes": "list the shipped recipes",
    },
    "work with recordings": {
        "record": "save a device's raw signal as BDF+ or EDF+",
        "inspect": "describe a recording or a model",
        "convert": "write any recording as annotated EDF+ or BDF+",
    },
    "watch a running daemon": {
        "status": "show a daemon's state, signal and latency",
        "console": "serve a page for a phone: see the signal, calibrate, tune and test",
        "monitor": "watch a daemon's channels and decisions, live",
        "listen": "print a daemon's decisions as they come",
        "usage": "show hours worn, motions, faults and calibrations, by day",
        "snapshot": "save a daemon's last minute of signal and decisions",
    },
    "steer a running daemon": {
        "pause": "stop all motion until `resume`",
        "resume": "end a pause",
        "unlock": "unlock the limb without its gesture",
        "tune": "set a class's speed and confidence, switch it off, or choose a lock",
        "reload": "give a daemon a new model",
        "rollback": "go back to the model before",
    },
    "connect and set up": {
        "drive": "move a hand, a wrist or a gripper as the decisions say",
        "emulate": "stand in for an amplifier or a hand",
        "check": "check the service's set-up, and name each remedy",
        "keygen": "make keys for publishing to other machines",
        "completion": "print a script that makes Tab complete all this",
    },
}
COMMANDS = {name: summary for group in GROUPS.values() for name, summary in group.items()}
PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}
PATIENCE_S = 1.5
log = logging.getLogger("myoctl")


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        remedy = f"See `{self.prog} --help`."
        if unknown := re.match(r"unrecognized arguments: (--[\w-]+)", message):
            options = [name for action in self._actions for name in action.option_strings]
            remedy = suggest(unknown[1], options)
        raise InputError(f"{message.rstrip('.')}. {remedy}")


class LogFormat(logging.Formatter):
    """In systemd's journal, a line starts with its priority, which the journal takes off."""

    def __init__(self) -> None:
        super().__init__()
        self._to_journal = False
        with suppress(OSError):  # the variable alone may be inherited, by a command in a pipe
            stream = os.fstat(2)
            self._to_journal = os.getenv("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        if self._to_journal:
            prefix = f"<{PRIORITIES.get(getattr(record, 'rank', record.levelno), 3)}>{prefix}"
        return prefix + printable(record.getMessage())


class StandardError(logging.Handler):
    """Looks up sys.stderr each time, so that lines appear above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record), file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)  # a full or closed log must not stop the daemon


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Around the last error too, or a log that nobody reads would keep the daemon from ending.
    spooling = spooled_stderr() if words[:1] in (["run"], ["drive"]) else nullcontext()
    with spooling, speaking(on_command_line):
        return _exit_status(words)


def _exit_status(arguments: list[str]) -> int:
    # The matrices are small: BLAS threads would only spin, and keep a board from idling.
    for library in ("OPENBLAS", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a class name need not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = StandardError()
    handler.setFormatter(LogFormat())
    handler.addFilter(SaidTwice())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        _dispatch(arguments)
        sys.stdout.flush()
    except InputError as error:
        log.error("%s", error)
        return 2
    except DaemonUnreachable as error:
        log.error("%s", error)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as in `myoctl predict ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("MYOCTL_DEBUG"):
            raise
        log.error("%s: %s. MYOCTL_DEBUG=1 shows where.", type(error).__name__, error)
        return 1
    finally:
        log.removeHandler(handler)
    return 0


def _dispatch(arguments: list[str]) -> None:
    name = arguments[0] if arguments else "--help"
    if name.startswith("-"):
        _overview().parse_args([name])  # prints the help or the version, and exits
    if name not in COMMANDS:
        raise InputError(f"There is no command named {name!r}. {suggest(name, COMMANDS)}")
    with _saying_if_slow():
        parser = command_parser(name)
    import_module(f"myoctl.cli.{name}").run(parser.parse_intermixed_args(arguments[1:]))


@contextmanager
def _saying_if_slow() -> Iterator[None]:
    """Training's libraries take many seconds to load on a board, which would look like a hang."""
    timer = threading.Timer(PATIENCE_S, log.info, ["Loading..."])
    if sys.stderr and sys.stderr.isatty():
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def command_parser(name: str) -> Parser:
    command = import_module(f"myoctl.cli.{name}")
    parser = Parser(
        prog=f"myoctl {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would break when a later release adds an option
    )
    command.configure(parser)
    return parser


def _overview() -> Parser:
    lines = ["Real-time myoelectric control. Research software, not a medical device."]
    for title, commands in GROUPS.items():
        lines += ["", f"{title}:", *(f"  {name:<11} {text}" for name, text in commands.items())]
    parser = Parser(
        prog="myoctl",
        usage="myoctl COMMAND ...",
        description="\n".join(lines),
        epilog="Start with `myoctl demo`. `myoctl COMMAND --help` describes each command.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"myoctl {__version__}")
    return parser
