"""The whole check: which daemon is meant, and each finding in the order in which to mend them."""

import os
from collections.abc import Iterator
from pathlib import Path

from myoctl.base.errors import DaemonUnreachable, InputError, message_of
from myoctl.base.wording import Option
from myoctl.checkup import port, running
from myoctl.checkup.finding import Finding
from myoctl.checkup.unit import INSTALL, Unit, group, own_account, service
from myoctl.daemon import control, places
from myoctl.daemon.settings import DaemonSettings, load_settings
from myoctl.drivers.registry import make_driver
from myoctl.model.file import read_model

SERVICE_SETTINGS = Path("/etc/myoctl/myoctl.toml")
HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")  # by the unit's sandbox
RESTART = "`sudo systemctl restart myoctl`"


def survey(config: Path | None, socket: str) -> Iterator[Finding]:
    """Of the service, unless there is none or another daemon is named."""
    named = bool(socket) or (config is not None and config.absolute() != SERVICE_SETTINGS)
    unit = None if named or not (found := Unit.read()).is_installed else found
    config = SERVICE_SETTINGS if unit else config
    settings = None
    if config:
        try:
            settings = load_settings(config, {})
            yield _settings(config, settings, unit)
        except InputError as error:
            yield _refusal("settings", error)
    if unit:
        yield service(unit)
        yield group(unit, own_account())

    socket = socket or (settings.control if settings else "")
    path = places.SERVICE_SOCKET if unit and not socket else places.find_control(socket)
    status = None
    try:
        status = control.ask(path, "status")
    except DaemonUnreachable as error:
        if not (unit or named):
            options = f"{Option('config')} or {Option('control')}"
            remedy = f"{INSTALL} in myoctl's repository, or name a daemon's {options}."
            yield Finding("service", "fail", "none is installed, and no daemon runs", remedy)
        elif not unit or unit["ActiveState"] == "active":
            yield from _unreachable(error, unit)
    if status and settings and status["device"] != settings.device:
        seen = f"they name {settings.device}, but the daemon runs on {status['device']}"
        yield Finding("settings", "warn", seen, RESTART if unit else "Restart the daemon.")

    if device := status["device"] if status else settings and settings.device:
        yield from _device(device, status, unit)
    if status:
        yield from (running.rate(status), running.model(status))
        yield running.scheduling(status, is_service=bool(unit))
    elif settings:
        yield _model_file(settings, may_wait=bool(unit) or settings.await_model)
        for topic in ("rate", "scheduling"):
            yield Finding(topic, "unknown", "only the daemon can tell")


def _refusal(topic: str, error: Exception) -> Finding:
    """An error that is plain text has its remedy in its last sentence."""
    if (message := message_of(error)).remedies:
        return Finding(topic, "fail", str(message.problem).rstrip(". "), str(message.remedies))
    seen, _, remedy = str(error).rpartition(". ")
    return Finding(topic, "fail", seen or remedy, remedy if seen else "Correct that.")


def _unreachable(error: DaemonUnreachable, unit: Unit | None) -> Iterator[Finding]:
    if not (unit and group(unit, own_account()).verdict == "fail"):  # which has said it better
        yield _refusal("daemon", error)


def _settings(config: Path, settings: DaemonSettings, unit: Unit | None) -> Finding:
    name, _, address = settings.device.partition(":")
    paths = (settings.model, settings.curve_key, settings.curve_clients, name, address)
    for path in paths if unit else ():
        real = Path(os.path.realpath(path))
        if path.startswith("/") and any(map(real.is_relative_to, HIDDEN)):
            remedy = f"Copy it to {config.parent}, and name it there."
            return Finding("settings", "fail", f"the service cannot see {real}", remedy)
    make_driver(settings.device)  # which opens nothing
    return Finding("settings", "ok", str(config))


def _device(device: str, status: control.Reply | None, unit: Unit | None) -> Iterator[Finding]:
    node = port.node_of(device)
    if node and (absent := port.absence(node)):
        yield absent
        return
    if status:
        yield running.device(status)
    elif node:
        yield Finding("device", "ok", f"{node} is there")
    else:
        yield Finding("device", "unknown", "only the daemon can tell")
    if not node:
        return
    if unstable := port.unstable_name(node):
        yield unstable
    is_open = bool(status and status["connected"])
    closed = unit and unit["DevicePolicy"] in ("closed", "strict") and not is_open
    if unit and closed and (barred := port.outside_sandbox(node, unit["DeviceAllow"].split())):
        yield barred
    elif account := unit.account() if unit else own_account():
        yield port.permissions(node, account, is_service=bool(unit))
    yield port.latency_timer(node, is_open)


def _model_file(settings: DaemonSettings, may_wait: bool) -> Finding:
    if may_wait and not os.path.lexists(settings.model):
        return Finding("model", "unknown", f"there is no {settings.model}; one may be stored")
    try:
        model = read_model(settings.model)
    except InputError as error:
        return _refusal("model", error)
    seen = f"{settings.model} is for {len(model.channels)} channels at {model.rate:g} Hz"
    return Finding("model", "ok", seen)
