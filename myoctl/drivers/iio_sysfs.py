"""An IIO ADC's folder in sysfs: its inputs, their scales, its trigger and its rate."""

import errno
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.drivers.base import LinkError
from myoctl.model.compatibility import same_rate

DEVICES = Path("sys/bus/iio/devices")
TIMESTAMP = "in_timestamp"
RATE = "sampling_frequency"
ONE_AT_A_TIME = ("ads1015", "ads1115", "tla2024")


def name_of(folder: Path) -> str:
    with suppress(OSError, ValueError):
        return (folder / "name").read_text().strip()
    return ""


class Adc:
    """Any method may raise `OSError`, or `ValueError` where a file holds no number."""

    def __init__(self, folder: Path) -> None:
        newer = (folder / "buffer0").is_dir()
        self.folder = folder
        self.buffer = folder / ("buffer0" if newer else "buffer")
        self.scan = folder / ("buffer0" if newer else "scan_elements")
        self._current_trigger = folder / "trigger/current_trigger"
        self._root = next((up.parent for up in folder.parents if up.name == "sys"), Path("/"))
        self.node = self._root / "dev" / folder.name

    def elements(self) -> list[str]:
        """All that a row can hold, in order. None, if its kernel driver has no buffer."""
        names = (path.name.removesuffix("_en") for path in self.scan.glob("in_*_en"))
        return sorted(names, key=lambda name: int((self.scan / f"{name}_index").read_text()))

    def voltages(self, inputs: Sequence[str]) -> list[str]:
        """These inputs, or else the single-ended ones."""
        available = [name.removeprefix("in_") for name in self.elements()]
        voltages = [name for name in available if name.startswith("voltage")]
        if not voltages:
            raise InputError(
                f"{self.folder} has no buffered voltage input: like an MCP3008, it gives single "
                "readings only. Use an ADC that streams."
            )
        for name in inputs:
            if name not in available:
                raise InputError(f"{self.folder} has no input {name!r}. {suggest(name, available)}")
        chosen = inputs or [name for name in voltages if "-" not in name] or voltages
        return [f"in_{name}" for name in chosen]

    def select(self, voltages: list[str]) -> list[str]:
        """Put these and the timestamp in each row. Gives them in the row's order."""
        only_one = InputError(
            f"{self.folder} streams one input at a time, not {len(voltages)}. Use another ADC, or "
            f'put inputs = ["{voltages[0][3:]}"] in a copy of the profile.'
        )
        if len(voltages) > 1 and name_of(self.folder) in ONE_AT_A_TIME:
            raise only_one
        available = self.elements()
        enabled = [name for name in available if name in (*voltages, TIMESTAMP)]
        for name in available:  # first, since the kernel checks the whole choice at each write
            (self.scan / f"{name}_en").write_text("0")
        for name in enabled:
            try:
                (self.scan / f"{name}_en").write_text("1")
            except OSError as error:
                second = name in voltages and enabled.index(name) == 1
                raise (only_one if second and error.errno == errno.EINVAL else error) from None
        return enabled

    def number(self, element: str, attribute: str) -> float | None:
        path = self._attribute(element, attribute)
        return float(path.read_text()) if path else None

    def _attribute(self, element: str, name: str) -> Path | None:
        """An input's own file, or that of its kind. Differential inputs are a kind of their own."""
        owners = [f"{element}_", re.sub(r"\d+", "", element) + "_", "in_", ""]
        paths = (self.folder / f"{owner}{name}" for owner in owners if element != TIMESTAMP)
        return next((path for path in paths if path.exists()), None)

    def _triggers(self) -> dict[str, Path]:
        """The bus lists them all. Beside the ADC's true folder are only its own."""
        return {name_of(path): path for path in sorted((self._root / DEVICES).glob("trigger*"))}

    def _trigger(self) -> str | None:
        """The name of the one in use: "" for none, and None if this ADC takes none."""
        return self._current_trigger.read_text().strip() if self._current_trigger.exists() else None

    def choose_trigger(self, wanted: str) -> None:
        """The kernel takes any text without an error, and then has no trigger."""
        triggers = self._triggers()
        if not triggers:  # it may yet be made, at boot
            raise LinkError(f"There is no IIO trigger, and so none named {wanted!r}. Create it.")
        names = {path.name: name for name, path in triggers.items()} | {n: n for n in triggers}
        if wanted not in names:
            raise InputError(f"No IIO trigger is named {wanted!r}. {suggest(wanted, triggers)}")
        if self._trigger() not in (None, names[wanted]):
            try:
                self._current_trigger.write_text(names[wanted])
            except OSError as error:
                if error.errno != errno.EINVAL:
                    raise
        if self._trigger() != names[wanted]:
            raise InputError(
                f"{self.folder} does not take the trigger {wanted!r}. Leave `trigger` out of the "
                "profile, or name the ADC's own."
            )

    def set_rate(self, voltages: list[str], wanted: float | None) -> float:
        """Gives the rate of rows: a timer's, if one is the trigger, and else the ADC's own."""
        files = {path for name in voltages if (path := self._attribute(name, RATE))}
        trigger = self._triggers().get(self._trigger() or "/")
        if not (trigger and (timer := trigger / RATE).exists()):
            if rate := min((_set(path, wanted) for path in files), default=wanted):
                return rate
            raise InputError(
                f"{self.folder} states no rate."
                + Remedy("Give its trigger's rate with " + Option("rate"))
            )
        rate = _set(timer, wanted and round(wanted))  # older kernels take whole numbers only
        if not (rate or wanted):
            raise InputError(
                f"The trigger has no rate yet, in {timer}."
                + Remedy("Give one with " + Option("rate"))
            )
        if not same_rate(rate, wanted or rate):
            raise InputError(
                f"The trigger runs at {rate:g} Hz, and cannot be set to {wanted:g}. Write that to "
                f"{timer} as root."
            )
        for path in files:
            offered = self._offered(path)
            enough = min((r for r in offered if r >= rate), default=max(offered, default=rate))
            if (converts := _set(path, enough)) < rate and not same_rate(converts, rate):
                raise InputError(
                    f"{self.folder} converts at {converts:g} Hz, so a trigger at {rate:g} Hz would "
                    f"read each value again. Use a lower rate, or raise {path.name}."
                )
        return rate

    def _offered(self, path: Path) -> list[float]:
        """The rates that this file takes, where they are listed."""
        shared = self._attribute(path.name.removesuffix(f"_{RATE}"), f"{RATE}_available")
        with suppress(ValueError):  # a range, in brackets
            return [float(word) for word in shared.read_text().split()] if shared else []
        return []

    def start(self, rate: float) -> None:
        (self.buffer / "length").write_text(str(round(2 * rate)))
        with suppress(OSError):  # wake every 5 ms, not for every row
            (self.buffer / "watermark").write_text(str(max(round(rate / 200), 1)))
        try:
            (self.buffer / "enable").write_text("1")
        except OSError as error:
            if error.errno != errno.EINVAL or self._trigger() != "":
                raise
            raise InputError(
                f"{self.folder} has no trigger. Give one as `trigger` in a copy of the profile. "
                f"This machine has: {', '.join(self._triggers()) or 'none, so create one'}."
            ) from None

    def stop(self) -> None:
        (self.buffer / "enable").write_text("0")


def _set(path: Path, rate: float | None) -> float:
    """Gives what the file holds afterwards."""
    if rate and float(path.read_text()) != rate:
        with suppress(OSError):
            path.write_text(f"{rate:g}")
    return float(path.read_text())
