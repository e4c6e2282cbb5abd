"""Tables of named parts: myoctl's own, and those that installed packages add by entry points.

A file can only give a name to look up here, and never a module to import. Nothing is searched for
while a name is built in, and only the plug-in that is asked for is imported.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import redirect_stdout, suppress
from typing import Any, Generic, NamedTuple, TypeVar

from myoctl.base.errors import InputError, suggest

T = TypeVar("T")
FAILURES = (Exception, SystemExit)  # vendors' libraries often give up by calling sys.exit


class Plugin(NamedTuple):
    kind: str  # as "feature"
    name: str
    package: str
    version: str
    module: str
    load: Callable[[], Any]

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r} of {self.package} {self.version}"

    def broken(self, reason: BaseException | str) -> InputError:
        return InputError(
            f"Cannot use {self}: {describe(reason)}. Mend or upgrade that package, or do without."
        )


class Table(Generic[T]):
    """The parts of one kind by name. The entry points of a "feature" are in `myoctl.features`.

    `adopt` makes a part of what an entry point gives, and raises if that is no such thing.
    """

    def __init__(
        self, kind: str, built_in: Mapping[str, T], adopt: Callable[[Plugin, Any], T]
    ) -> None:
        self.kind, self.built_in, self._adopt = kind, built_in, adopt
        self._loaded: dict[str, tuple[Plugin, T]] = {}

    def __iter__(self) -> Iterator[str]:
        yield from self.built_in
        yield from self.added()

    def __contains__(self, name: object) -> bool:
        return name in self.built_in or name in self._loaded or name in self.added()

    def __getitem__(self, name: str) -> T:
        """Raises `InputError` for a name that is unknown, or whose plug-in is broken."""
        return self.built_in[name] if name in self.built_in else self._load(name)[1]

    def added(self) -> list[str]:
        """The names that plug-ins add. None is imported."""
        return sorted({plugin.name for plugin in installed(self.kind)} - set(self.built_in))

    def origin(self, name: str) -> Plugin | None:
        """None for a part that is built in."""
        return None if name in self.built_in else self._load(name)[0]

    def remedy(self, name: str, others: Iterable[str] = ()) -> str:
        """For a name that is neither here nor among the `others`. Only a plug-in's has a dot."""
        absent = " If a plug-in adds it, install that where myoctl is installed."
        return suggest(name, [*others, *self]) + absent * ("." in name)

    def _load(self, name: str) -> tuple[Plugin, T]:
        if name not in self._loaded:
            plugin = self._find(name)
            try:
                with redirect_stdout(sys.stderr):  # a greeting must not spoil --json
                    self._loaded[name] = plugin, self._adopt(plugin, plugin.load())
            except FAILURES as error:
                raise plugin.broken(error) from error
        return self._loaded[name]

    def _find(self, name: str) -> Plugin:
        found = [plugin for plugin in installed(self.kind) if plugin.name == name]
        if not found:
            raise InputError(f"There is no {self.kind} named {name!r}. {self.remedy(name)}")
        if len(found) > 1:
            packages = " and ".join(plugin.package for plugin in found)
            raise InputError(f"{packages} each add a {self.kind} named {name!r}. Uninstall one.")
        return found[0]


def installed(kind: str) -> list[Plugin]:
    """Looked up afresh, so that a notebook sees a package as soon as it is installed."""
    from importlib.metadata import distributions  # a megabyte that most daemons never need

    found: dict[tuple[str, str], Plugin] = {}
    for package in distributions():
        with suppress(Exception):  # one package's damaged metadata must not hide the others
            for point in package.entry_points.select(group=f"myoctl.{kind}s"):
                module = point.value.partition(":")[0].strip()  # `point.module` raises on a typo
                plugin = Plugin(kind, point.name, package.name, package.version, module, point.load)
                found.setdefault((plugin.name, plugin.package), plugin)  # the first on the path
    return list(found.values())


def require(thing: object, *methods: str) -> None:
    """For an `adopt`."""
    if lacking := [name for name in methods if not callable(getattr(thing, name, None))]:
        raise TypeError(f"it lacks {' and '.join(f'{name}()' for name in lacking)}")


def describe(reason: BaseException | str) -> str:
    """A stranger's error on one line."""
    text = reason if isinstance(reason, str) else f"{type(reason).__name__}: {reason}"
    return " ".join(text.split())[:300].rstrip(".: ")
