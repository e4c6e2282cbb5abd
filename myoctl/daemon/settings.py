"""The daemon's settings. docs/daemon.md describes the keys."""

from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from myoctl.base.errors import InputError
from myoctl.base.toml import Settings, convert, read_toml
from myoctl.base.wording import Option, Remedy
from myoctl.client import DEFAULT_ENDPOINT
from myoctl.decoding.lock import HOLD_S
from myoctl.decoding.tuning import HoldSeconds
from myoctl.model.recipe import Share

BUDGET_MS = 100.0
PATHS = ("model", "state", "curve_key", "curve_clients", "control")


class DaemonSettings(Settings, frozen=True):
    model: str = ""
    await_model: bool = False
    device: str = ""
    channels: str = ""
    rate: Annotated[float, Meta(gt=0, le=100_000)] | None = None
    publish: str = DEFAULT_ENDPOINT
    control: str = ""
    state: str = ""
    budget_ms: Annotated[float, Meta(gt=0, le=60_000)] = BUDGET_MS
    stale_ms: Annotated[float, Meta(ge=20, le=60_000)] = 300.0
    adapt: bool = False
    align: bool = True
    confidence: Share | None = None
    votes: Annotated[int, Meta(ge=1, le=1000)] | None = None
    ramp_ms: Annotated[float, Meta(ge=0)] | None = None
    lock: str = ""
    lock_s: HoldSeconds = HOLD_S
    snapshot_s: Annotated[float, Meta(ge=0, le=600)] = 60.0
    usage: bool = True
    curve_key: str = ""
    curve_clients: str = ""
    insecure: bool = False


def load_settings(path: Path | None, flags: dict[str, Any]) -> DaemonSettings:
    """The file's settings, with its paths taken from its own folder, under those of the flags."""
    table: dict[str, Any] = {}
    if path is not None:
        table = read_toml(path, "settings file")
        convert(table, DaemonSettings, str(path))
        for key in PATHS:
            if table.get(key) and "://" not in table[key]:
                table[key] = str(path.parent / Path(table[key]).expanduser())
        profile = table.get("device", "").partition(":")[0]
        if profile.endswith(".toml"):
            table["device"] = str(path.parent / profile) + table["device"].removeprefix(profile)
    settings = convert(table | flags, DaemonSettings, "The options")
    for key in ("model", "device"):
        if not getattr(settings, key):
            raise InputError(
                f"No {key} is named."
                + Remedy("Give " + Option(key), f"`{key}` in a " + Option("config") + " file")
                + Remedy("With " + Option("await-model") + ", that model need not exist yet")
                * (key == "model")
            )
    return settings
