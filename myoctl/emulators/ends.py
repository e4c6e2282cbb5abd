"""Where an emulator meets its host: a socket, a pseudo-terminal, a sysfs tree or an LSL outlet."""

import ipaddress
import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import termios
import time
import tty
from contextlib import ExitStack, suppress
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.emulators import outlet
from myoctl.emulators.amplifier import Amplifier
from myoctl.emulators.boards import IioAdc

TICK_S = 0.02


class End:
    """Any method may raise `ConnectionError`, or another `OSError`, when the host has gone."""

    address = ""  # what the host puts after the colon in --device
    is_byte_stream = True

    def __init__(self, amplifier: Amplifier, address: str) -> None:
        self._resources = ExitStack()
        self._session = ExitStack()
        self._commands = self._data = -1
        try:
            self._prepare(amplifier, address)
        except OSError as error:
            self.close()
            raise InputError(f"Cannot emulate at {address!r}: {error}. Give another.") from None

    def _prepare(self, amplifier: Amplifier, address: str) -> None:
        raise NotImplementedError

    def connect(self, amplifier: Amplifier) -> bool:
        """Wait a moment for a host, and say whether one has come."""
        raise NotImplementedError

    def receive(self, timeout: float) -> bytes:
        if not select.select([self._commands], [], [], timeout)[0]:
            return b""
        if not (data := os.read(self._commands, 4096)):
            raise ConnectionError
        return data

    def reply(self, data: bytes) -> None:
        _write(self._commands, data)

    def send(self, data: bytes) -> None:
        _write(self._data, data)

    def disconnect(self, by_fault: bool) -> None:
        self._session.close()

    def close(self) -> None:
        self._session.close()
        self._resources.close()

    def _folder(self) -> Path:
        folder = Path(tempfile.mkdtemp(prefix="myoctl-"))
        self._resources.callback(shutil.rmtree, folder)
        return folder


def _write(descriptor: int, data: bytes) -> None:
    """What a host is too slow to take is lost, as from a real device's buffer."""
    with suppress(BlockingIOError):
        while data:
            data = data[os.write(descriptor, data) :]


def _loopback(address: str, default_port: int) -> tuple[str, int]:
    host, _, port = address.partition(":")
    host = "127.0.0.1" if host in ("", "localhost") else host
    with suppress(ValueError):
        if ipaddress.ip_address(host).is_loopback and 0 <= int(port or 0) < 65_533:
            return host, int(port or default_port)
    raise InputError(f"An emulator stays on this machine. Give 127.0.0.1[:PORT], not {address!r}.")


class SocketEnd(End):
    def _adopt(self, connection: socket.socket) -> int:
        self._session.enter_context(connection)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setblocking(False)
        return connection.fileno()


class Server(SocketEnd):
    def _prepare(self, amplifier: Amplifier, address: str) -> None:
        host, port = _loopback(address, amplifier.port)
        self._servers = [self._resources.enter_context(socket.create_server((host, port)))]
        port = self._servers[0].getsockname()[1]
        if amplifier.data_port_offset:
            data_port = amplifier.settings.get("data_port") or port + amplifier.data_port_offset
            second = socket.create_server((host, data_port))
            self._servers.append(self._resources.enter_context(second))
        self.address = f"{host}:{port}"

    def connect(self, amplifier: Amplifier) -> bool:
        if not select.select(self._servers[:1], [], [], TICK_S)[0]:
            return False
        self._commands = self._adopt(self._servers[0].accept()[0])
        self._data = -1 if amplifier.data_port_offset else self._commands
        return True

    def send(self, data: bytes) -> None:
        while len(self._servers) > 1 and select.select(self._servers[1:], [], [], 0)[0]:
            self._data = self._adopt(self._servers[1].accept()[0])
        if self._data >= 0:
            super().send(data)


class Dialler(SocketEnd):
    def _prepare(self, amplifier: Amplifier, address: str) -> None:
        self._host = _loopback(address, amplifier.port)
        self.address = "{}:{}".format(*self._host)

    def connect(self, amplifier: Amplifier) -> bool:
        try:
            self._commands = self._data = self._adopt(socket.create_connection(self._host, 1))
        except OSError:
            time.sleep(TICK_S)
            return False
        return True


class Serial(End):
    """A pseudo-terminal behind a link, which like /dev/serial/by-id outlasts an unplugging."""

    def _prepare(self, amplifier: Amplifier, address: str) -> None:
        self._path = Path(address) if address else self._folder() / "port"
        if self._path.exists() or self._path.is_symlink():
            raise InputError(f"{self._path} exists. Give a new path for the port, or none.")
        self.address = str(self._path)
        self._plug_in()

    def _plug_in(self) -> None:
        master, terminal = os.openpty()
        self._session.callback(os.close, master)
        tty.setraw(terminal)
        name = os.ttyname(terminal)
        os.close(terminal)
        os.set_blocking(master, False)
        self._path.symlink_to(name)
        self._session.callback(self._path.unlink)
        self._commands = self._data = master

    def connect(self, amplifier: Amplifier) -> bool:
        watch = select.poll()
        watch.register(self._commands)
        opened = not any(event & select.POLLHUP for _, event in watch.poll(0))
        time.sleep(0.2 if opened else TICK_S)  # opening the port resets a board
        self._speed = getattr(termios, f"B{amplifier.baud}")
        return opened

    def receive(self, timeout: float) -> bytes:
        data = super().receive(timeout)
        understood = not (data and self._speed) or termios.tcgetattr(self._data)[5] == self._speed
        return data if understood else b""

    def disconnect(self, by_fault: bool) -> None:
        if by_fault:  # a host that only closes the port leaves it there
            super().disconnect(by_fault)
            self._plug_in()


class Iio(End):
    """A sysfs folder of plain files, and a FIFO for the character device."""

    def _prepare(self, amplifier: Amplifier, address: str) -> None:
        assert isinstance(amplifier, IioAdc)
        if address:
            raise InputError("The IIO emulator makes a folder of its own. Give it no address.")
        root = self._folder()
        self._sysfs, self._fifo = root / "sys/bus/iio/devices/iio:device0", root / "dev/iio:device0"
        self._sysfs.mkdir(parents=True)
        for name, value in amplifier.attributes().items():
            (self._sysfs / name).parent.mkdir(parents=True, exist_ok=True)
            (self._sysfs / name).write_text(f"{value}\n")
        self._fifo.parent.mkdir()
        os.mkfifo(self._fifo)
        self.address = str(self._sysfs)

    def _clock(self) -> Path | None:
        """The file with the rate of its rows. A trigger is chosen by its name, not its folder."""
        timer = self._sysfs.with_name("trigger0")
        if not timer.exists():
            return self._sysfs / "sampling_frequency"
        chosen = (self._sysfs / "trigger/current_trigger").read_text().strip()
        named = chosen == (timer / "name").read_text().strip()
        return timer / "sampling_frequency" if named else None

    def _is_on(self, name: str) -> bool:
        return (self._sysfs / "buffer0" / name).read_text().strip() == "1"

    def connect(self, amplifier: Amplifier) -> bool:
        assert isinstance(amplifier, IioAdc)
        time.sleep(TICK_S)
        if not self._is_on("enable") or not (clock := self._clock()):
            return False
        self._data = os.open(self._fifo, os.O_WRONLY | os.O_NONBLOCK)
        self._session.callback(os.close, self._data)
        amplifier.rate = amplifier.settings.get("true_rate") or float(clock.read_text())
        amplifier.enabled = [k for k in amplifier.enabled if self._is_on(f"in_voltage{k}_en")]
        amplifier.stamped = self._is_on("in_timestamp_en")
        amplifier.streaming, self._amplifier = True, amplifier
        return True

    def receive(self, timeout: float) -> bytes:
        time.sleep(timeout)
        if not self._is_on("enable"):
            self._amplifier.streaming = False
            raise ConnectionError
        return b""


class Lsl(End):
    """Pipes to the process that holds the outlet. Like a real one, it outlasts its hosts."""

    is_byte_stream = False

    def _prepare(self, amplifier: Amplifier, address: str) -> None:
        self.address = address or amplifier.settings["address"] or "myoctl-emulator"
        self._arguments = [self.address, str(amplifier.channels), str(amplifier.rate)]
        self._open_outlet()

    def _open_outlet(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", outlet.__name__, *self._arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # so that Ctrl-C reaches the emulator alone
        )
        self._session.enter_context(self._process)
        assert self._process.stdin and self._process.stdout
        self._data, self._commands = self._process.stdin.fileno(), self._process.stdout.fileno()
        self._state = os.read(self._commands, 1)
        if not self._state:
            raise OSError("liblsl made no outlet")

    def _has_host(self, timeout: float) -> bool:
        try:
            self._state = super().receive(timeout)[-1:] or self._state
        except ConnectionError:  # its process has died
            self._state = b""
        return self._state == outlet.ATTENDED

    def connect(self, amplifier: Amplifier) -> bool:
        if not self._state:
            self._session.close()
            self._open_outlet()
        return self._has_host(TICK_S)

    def receive(self, timeout: float) -> bytes:
        if not self._has_host(timeout):
            raise ConnectionError
        return b""

    def disconnect(self, by_fault: bool) -> None:
        if by_fault:
            super().disconnect(by_fault)
            self._state = b""


ENDS: dict[str, type[End]] = {
    "server": Server,
    "dialler": Dialler,
    "serial": Serial,
    "iio": Iio,
    "lsl": Lsl,
}
