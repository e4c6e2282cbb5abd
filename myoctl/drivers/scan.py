"""What is plugged in or in reach. Only sysfs is read: opening a port would reset many a board."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from myoctl.drivers.iio_sysfs import DEVICES, Adc, name_of

ROOT = Path("/")
LSL_S = 1.5
BOARDS = ("chords", "serial-text")  # only the sketch on it tells which
# By vendor and product, or by vendor alone: what it is, and the profiles that may suit it.
USB_IDS = {
    "2458:0001": ("Myo dongle, or a Ganglion's", ("myo", "brainflow:ganglion")),
    "0403:6015": ("FTDI adapter, as in a Cyton's dongle", ("cyton", "cyton-daisy")),
    "0403": ("FTDI adapter", (*BOARDS, "bitalino")),
    "0483": ("STM32 board", BOARDS),
    "10c4": ("Silicon Labs adapter", BOARDS),
    "1a86": ("WCH adapter, as on Arduino clones", BOARDS),
    "2341": ("Arduino", BOARDS),
    "2a03": ("Arduino", BOARDS),
    "2e8a": ("Raspberry Pi Pico", BOARDS),
    "303a": ("ESP32 board", BOARDS),
}


@dataclass(frozen=True)
class Found:
    kind: str  # usb, bluetooth, iio or lsl
    where: str
    description: str
    devices: list[str]  # values for --device, the likeliest first
    usb_id: str | None = None
    problem: str | None = None


def plugged_in() -> list[Found]:
    return [*_ports(), *_adcs()]


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace").strip()
    return ""


def _ports() -> Iterator[Found]:
    lasting = {link.resolve(): link for link in sorted(ROOT.glob("dev/serial/by-id/*"))}
    for folder in sorted(ROOT.glob("sys/class/tty/*")):
        node, device = ROOT / "dev" / folder.name, (folder / "device").resolve()
        usb = next((up for up in (device, *device.parents) if (up / "idVendor").exists()), None)
        if folder.name.startswith("rfcomm"):  # before USB, which its adapter may be on
            kind, usb_id, profiles = "bluetooth", None, ["bitalino", "serial-text"]
            what = f"Bluetooth serial port to {_text(folder / 'address').upper() or 'a device'}"
        elif usb:
            kind, usb_id = "usb", f"{_text(usb / 'idVendor')}:{_text(usb / 'idProduct')}"
            known = USB_IDS.get(usb_id) or USB_IDS.get(usb_id[:4]) or ("Unknown device", BOARDS)
            own = f"{_text(usb / 'manufacturer')} {_text(usb / 'product')}".strip()
            what, profiles = known[0] + (f" ({own})" if own else ""), list(known[1])
        else:
            continue
        closed = node.exists() and not os.access(node, os.R_OK | os.W_OK)
        problem = "It is closed to this user. Join the group that owns it, usually dialout."
        devices = [f"{profile}:{lasting.get(node.resolve(), node)}" for profile in profiles]
        yield Found(kind, str(node), what, devices, usb_id, problem if closed else None)


def _adcs() -> Iterator[Found]:
    folders = sorted((ROOT / DEVICES).glob("iio:device*"))
    names = [name_of(folder) for folder in folders]
    for folder, name in zip(folders, names, strict=True):
        what, address = f"ADC {name}", name if name and names.count(name) == 1 else folder.name
        if any(Adc(folder).scan.glob("in_voltage*_en")):
            yield Found("iio", folder.name, what, [f"iio:{address}"])
        elif any(folder.glob("in_voltage*")):
            yield Found("iio", folder.name, what, [], problem="It gives single readings only.")


def lsl_streams() -> list[Found]:
    """Needs pylsl."""
    import pylsl

    streams = list({stream.uid(): stream for stream in pylsl.resolve_streams(LSL_S)}.values())
    numeric = [stream.name() for stream in streams if stream.channel_format() != pylsl.cf_string]
    found = []
    for stream in sorted(streams, key=lambda stream: stream.name()):
        name, rate, problem = stream.name(), stream.nominal_srate(), None
        if stream.channel_format() == pylsl.cf_string:
            problem = "It holds text, not samples."
        elif numeric.count(name) > 1:
            problem = "Another stream has the same name. Rename or stop one."
        pace = f"at {rate:g} Hz" if rate else "with no stated rate"
        what = f"{stream.type() or 'untyped'}, {stream.channel_count()} channels {pace}"
        devices = [] if problem else [f"lsl:{name}"]
        found.append(Found("lsl", name, f"{what}, on {stream.hostname()}", devices, None, problem))
    return found
