"""Log lines are written once, and name flags. A caller of the library is told its own arguments."""

import logging
import re
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from myoctl.base.wording import IN_PYTHON

P = ParamSpec("P")
T = TypeVar("T")
FLAG = re.compile(
    r"(?<![\w/-])(?P<flag>--[a-z][a-z-]*)"
    r"(?: (?:(?P<pairs>'[^'=]+=[^']*'|[^\s=]+=\S*[^\s.])"
    r"|(?P<literal>\d+(?:\.\d+)?|'[^']*')|(?P<word>armband|envelope|default|last|none)|HZ|NAME)"
    r"(?![\w-]))?"
)
_called = ContextVar("called", default=False)
_logger = logging.getLogger("myoctl")


def public(function: Callable[P, T]) -> Callable[P, T]:
    """What is logged during a call is worded for Python."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        if _reworder not in _logger.handlers:  # first, since every handler is given one record
            _logger.handlers = [_reworder, *_logger.handlers]
        token = _called.set(True)
        try:
            return function(*args, **kwargs)
        finally:
            _called.reset(token)

    return call


def in_python(text: str) -> str:
    """`--mains 60 moves it` becomes `recipe={'filter': {'mains_hz': 60}} moves it`."""
    return FLAG.sub(_argument, text)


def _argument(match: re.Match[str]) -> str:
    if (form := IN_PYTHON.get(match["flag"][2:])) is None:
        return match[0]
    pairs = (match["pairs"] or "").strip("'").split(",")
    names = dict(pair.partition("=")[::2] for pair in pairs)
    value = repr(names) if match["pairs"] else match["literal"]
    value = repr(match["word"]) if match["word"] else value
    return form.replace("...", value or "...")


class _Reworder(logging.Handler):
    """A logger's filters never see its children's records, but its handlers do."""

    def emit(self, record: logging.LogRecord) -> None:
        if _called.get() and (text := in_python(record.getMessage())) != record.getMessage():
            record.msg, record.args = text, ()
        # With no handler but this, Python would have printed it.
        is_alone = _logger.handlers == [self] and not (_logger.propagate and logging.root.handlers)
        if is_alone and logging.lastResort and record.levelno >= logging.lastResort.level:
            logging.lastResort.handle(record)


_reworder = _Reworder()
