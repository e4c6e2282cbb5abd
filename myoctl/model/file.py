"""Loading a model file, and running its graph."""

import hashlib
import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.files import check_writable, read_bytes, write_atomically
from myoctl.base.wording import Command, Remedy
from myoctl.dsp.features import Extractor
from myoctl.model.linear_graph import LinearGraph
from myoctl.model.metadata import FORMAT, KEY, Metadata
from myoctl.model.migration import migrated
from myoctl.model.needs import Need, check_installed, check_unchanged
from myoctl.model.projector import Affine, read_off, whitener, whitens

MAX_BYTES = 256_000_000
INPUT = "features"
OUTPUTS = ["projected", "scores"]
STATISTICS = ["class_means", "covariance"]
# The file's own SHA-256, taken with this property blank.
CHECKSUM_KEY = "myoctl.sha256"
BLANK_CHECKSUM = "0" * 64


class FrozenModel:
    """An opened model file. It holds no state, so any number of decoders may share one."""

    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        self.data = data
        self.id = hashlib.sha256(data).hexdigest()[:8]
        self._rewhitening: Floats | None = None
        try:
            properties = self._graph.properties
            self.metadata = _read_metadata(properties, name)
            _verify_checksum(data, properties.get(CHECKSUM_KEY, ""))
            check_unchanged(self.metadata.plugins, self.metadata.framing, name)
            self.class_means, self.covariance = self._read_statistics()
            if self.metadata.updated_from and self.metadata.sessions:
                self._rewhitening = rewhitening(self._read_off().weights, self.covariance)
        except InputError:
            raise
        except Exception as error:  # onnxruntime's errors share no narrower base
            reason = str(error).partition("\n")[0][:120]
            raise InputError(
                f"{name} is damaged ({reason}). Copy it again, or train it again."
            ) from None

    def __reduce__(self) -> tuple[type["FrozenModel"], tuple[bytes, str]]:
        """A session cannot be pickled, so another process opens the same bytes."""
        return FrozenModel, (self.data, self.name)

    @property
    def rate(self) -> float:
        return self.metadata.framing.rate_hz

    @property
    def unit(self) -> str:
        return self.metadata.unit

    @property
    def channels(self) -> list[str]:
        return list(self.metadata.channels)

    @property
    def classes(self) -> list[str]:
        return list(self.metadata.classes)

    @property
    def rest(self) -> str | None:
        return self.metadata.rest

    def extractor(self) -> Extractor:
        metadata = self.metadata
        return Extractor(metadata.recipe.features.names, metadata.framing, metadata.levels)

    def run(self, features: Floats) -> list[Floats]:
        """(rows, features) -> the rows projected and whitened, and their scores for each class."""
        outputs = self._graph.run(features)
        if self._rewhitening is not None:
            outputs[0] = outputs[0] @ self._rewhitening
        return outputs

    @cached_property
    def projection(self) -> Affine:
        """A linear model's projection. Entering the graph would cost more than the product does.

        One that keeps every dimension gives the same distances as `whitening`, which then serves.
        """
        weights, offset = self._read_off()
        vars(self).pop("_graph", None)  # it holds every tensor again, and decoding needs no more
        if whitens(weights, self.covariance):
            return self.whitening
        return Affine(np.asfortranarray(weights), offset)

    @cached_property
    def _graph(self) -> "LinearGraph | AnyGraph":
        return _open_graph(self.data, self.name)

    def _read_off(self) -> Affine:
        return read_off(lambda rows: self.run(rows)[0], np.sqrt(self.covariance.diagonal()))

    @cached_property
    def whitening(self) -> Affine:
        """A triangular map under which the covariance is the identity."""
        weights = whitener(self.covariance)
        return Affine(weights, -self.class_means.mean(axis=0) @ weights)

    def _read_statistics(self) -> tuple[Floats, Floats]:
        """The class Gaussians in feature space. Running the graph also checks and warms it."""
        width, classes = self.extractor().width, len(self.classes)
        means, covariance = self._graph.statistics(width)
        _, scores = self.run(means)
        if (scores.shape, covariance.shape) != ((classes, classes), (width, width)):
            raise ValueError("its tensors do not fit its metadata")
        statistics = self.metadata.statistics
        if statistics and any(len(row) != width for row in statistics.everyday):
            raise ValueError("its everyday patterns do not fit its features")
        if any(len(row) != width for means in self.metadata.sessions for row in means):
            raise ValueError("its sessions do not fit its features")
        if not all(np.isfinite(tensor).all() for tensor in (means, covariance, scores)):
            raise ValueError("its tensors are not finite")
        return means.copy(), covariance.copy()  # so that nothing of the session's is held


def rewhitening(projection: Floats, covariance: Floats) -> Floats:
    """The (k, k) map that whitens an updated covariance behind the frozen projection.

    It is triangular, so the leading dimensions stay the leading ones.
    """
    return np.linalg.inv(np.linalg.cholesky(projection.T @ covariance @ projection)).T


def read_model(path: str | os.PathLike[str]) -> FrozenModel:
    """Open and check a model file. Raises `InputError` if it cannot be used."""
    return FrozenModel(read_bytes(Path(path), "model", MAX_BYTES), str(path))


def write_model(model: FrozenModel, path: Path) -> None:
    check_model_path(path)
    write_atomically(path, model.data)


def check_model_path(path: Path) -> None:
    """`--out *.edf` is an easy slip, so only a model or an .onnx file is ever replaced."""
    check_writable(path)
    if path.suffix.lower() != ".onnx" and path.exists() and path.stat().st_size:
        with path.open("rb") as file:
            if b"\x12\x06myoctl" not in file.read(16):
                raise InputError(f"{path} exists and is not a model. Save it under another name.")


class AnyGraph:
    """A graph that onnxruntime runs."""

    def __init__(self, data: bytes) -> None:
        # Left on, its telemetry keeps a database in the user's cache and may report to its makers.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime

        # One thread that never spins: the graph is tiny, and the board should idle between windows.
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.add_session_config_entry("session.inter_op.allow_spinning", "0")
        options.enable_cpu_mem_arena = False
        options.add_session_config_entry("session.disable_prepacking", "1")  # a copy of weights
        options.log_severity_level = 4
        self._session = onnxruntime.InferenceSession(
            data, options, providers=["CPUExecutionProvider"], enable_fallback=False
        )

    @property
    def properties(self) -> dict[str, str]:
        return dict(self._session.get_modelmeta().custom_metadata_map)

    def run(self, features: Floats) -> list[Floats]:
        return list(self._session.run(OUTPUTS, {INPUT: features}))

    def statistics(self, width: int) -> list[Floats]:
        return list(self._session.run(STATISTICS, {INPUT: np.zeros((1, width))}))


def _open_graph(data: bytes, name: str) -> LinearGraph | AnyGraph:
    with suppress(ValueError):
        return LinearGraph(data)
    try:
        return AnyGraph(data)
    except ImportError as error:
        raise InputError(f"{name} needs onnxruntime ({error}). Install myoctl again.") from None
    except Exception:
        raise InputError(
            f"{name} is not a readable model: it is cut short, damaged or another kind of file."
            + Remedy("Copy it again", "make one with " + Command("train"))
        ) from None


def _read_metadata(properties: dict[str, str], name: str) -> Metadata:
    if KEY not in properties:
        raise InputError(
            f"{name} is an ONNX file, but not a myoctl model."
            + Remedy("Make one with " + Command("train"))
        )
    table = msgspec.json.decode(properties[KEY])
    if table["format"] > FORMAT:
        raise InputError(
            f"{name} has model format {table['format']}, and this myoctl reads up to {FORMAT}. "
            "Upgrade myoctl, or train the model again with this version."
        )
    check_installed(msgspec.convert(table.get("plugins", []), list[Need]), name)
    metadata = msgspec.convert(migrated(table), Metadata)
    if metadata.rectified != (metadata.signal == "envelope"):
        raise ValueError("its keys disagree on the kind of signal")
    if metadata.signal == "emg" and not (metadata.rules.skin and metadata.rules.hum):
        raise ValueError("it lacks the rules that guard raw EMG")  # it would run, unguarded
    if metadata.signal != "eeg" and not metadata.rules.onset:
        raise ValueError("it lacks the rule that waits for an onset")
    if metadata.signal == "envelope" and not metadata.rules.envelope:
        raise ValueError("it lacks the rules that guard an envelope")
    return metadata


def _verify_checksum(data: bytes, checksum: str) -> None:
    """A flipped bit in a weight would still load, and then move the limb wrongly."""
    whole, digest, start = memoryview(data), hashlib.sha256(), 0
    while checksum and (found := data.find(checksum.encode(), start)) >= 0:  # with no copy made
        digest.update(whole[start:found])
        digest.update(BLANK_CHECKSUM.encode())
        start = found + len(checksum.encode())
    digest.update(whole[start:])
    if digest.hexdigest() != checksum:
        raise ValueError("its checksum does not match")
