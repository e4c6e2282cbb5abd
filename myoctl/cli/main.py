"""The `myoctl` command: finds the subcommand, and turns errors into an exit status."""

import argparse
import io
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module
from typing import NoReturn

from myoctl import __version__
from myoctl.base.errors import DaemonUnreachable, InputError, printable, suggest
from myoctl.daemon.spool import spooled_stderr

# Each is a module here, with `configure(parser)` and `run(args)`.
COMMANDS = {
    "demo": "try it all on a simulated arm, with no hardware",
    "calibrate": "record a guided calibration, and train on it",
    "train": "fit a model to labelled recordings",
    "evaluate": "score a model on labelled recordings",
    "predict": "print the decisions that the daemon would publish for recordings",
    "update": "recalibrate a model from a short recording",
    "compare": "study features, projections and classifiers on your own data",
    "bench": "time a model on this machine, against the latency budget",
    "run": "run the daemon in the foreground",
    "drive": "move a hand, a wrist or a gripper as the decisions say",
    "listen": "print a daemon's decisions as they come",
    "monitor": "watch a daemon's channels and decisions, live",
    "check": "check the service's set-up, and name each remedy",
    "console": "serve a page for a phone: see the signal, calibrate, tune and test",
    "status": "show a daemon's state, signal and latency",
    "pause": "stop all motion until `resume`",
    "resume": "end a pause",
    "tune": "set each class's top speed and confidence, or switch it off; choose a lock",
    "unlock": "unlock the limb without its gesture",
    "reload": "give a daemon a new model",
    "rollback": "go back to the model before",
    "snapshot": "save a daemon's last minute of signal and decisions",
    "usage": "show hours worn, motions, faults and calibrations, by day",
    "keygen": "make keys for publishing to other machines",
    "record": "save a device's raw signal as BDF+ or EDF+",
    "emulate": "stand in for an amplifier or a hand",
    "inspect": "describe a recording or a model",
    "convert": "write any recording as annotated EDF+ or BDF+",
    "devices": "list the shipped device profiles, or scan for devices",
    "recipes": "list the shipped recipes",
}
PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}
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
    with spooled_stderr() if words[:1] in (["run"], ["drive"]) else nullcontext():
        return _exit_status(words)


def _exit_status(arguments: list[str]) -> int:
    # The matrices are small: BLAS threads would only spin, and keep a board from idling.
    for library in ("OPENBLAS", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a class name need not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = StandardError()
    handler.setFormatter(LogFormat())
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
    command = import_module(f"myoctl.cli.{name}")
    parser = Parser(
        prog=f"myoctl {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would break when a later release adds an option
    )
    command.configure(parser)
    command.run(parser.parse_intermixed_args(arguments[1:]))


def _overview() -> Parser:
    commands = "\n".join(f"  {name:<10} {summary}" for name, summary in COMMANDS.items())
    parser = Parser(
        prog="myoctl",
        usage="myoctl COMMAND ...",
        description="Real-time myoelectric control. Research software, not a medical device."
        f"\n\ncommands:\n{commands}",
        epilog="Start with `myoctl demo`. `myoctl COMMAND --help` describes each command.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"myoctl {__version__}")
    return parser
