"""CURVE key files, in ZeroMQ's certificate format."""

import os
import re
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.files import decode_text, read_bytes
from myoctl.base.wording import Command, Remedy


def certificate(public: bytes, secret: bytes | None = None) -> bytes:
    text = b'metadata\ncurve\n    public-key = "' + public + b'"\n'
    return text if secret is None else text + b'    secret-key = "' + secret + b'"\n'


def read_public_key(path: str | os.PathLike[str]) -> bytes:
    return _read(Path(path), "public")


def read_secret_key(path: str | os.PathLike[str]) -> tuple[bytes, bytes]:
    """The public key and the secret one."""
    return _read(Path(path), "public"), _read(Path(path), "secret")


def _read(path: Path, kind: str) -> bytes:
    text = decode_text(read_bytes(path, "key", 10_000))
    if not (found := re.search(rf'{kind}-key\s*=\s*"([!#-&(-+\--:<-\[\]^a-{{}}]{{40}})"', text)):
        raise InputError(
            f"{path} holds no {kind} key." + Remedy(Command("keygen") + " makes a pair")
        )
    return found[1].encode()
