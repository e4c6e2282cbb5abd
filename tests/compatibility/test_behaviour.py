"""Models of formats 1 and 2 give the odds and name the faults that they did in release 0.2.0."""

import hashlib
import json

import msgspec
import pytest

from myoctl import read_recording
from myoctl.model import rules
from myoctl.model.file import FrozenModel, read_model
from myoctl.training.update import update
from tests.compatibility.traces import (
    CASES,
    HERE,
    SIGNAL_OF,
    first_difference,
    pinned,
    signal_of,
    trace,
)
from tests.helpers import trained


@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_a_model_behaves_as_it_did(case):
    assert first_difference(case) is None


def test_the_pinned_signals_bring_out_every_fault_at_the_skin():
    named = {
        word for each in pinned().values() for row in each["words"] for word in json.loads(row)[5]
    }
    assert named >= {
        *("flat", "railed", "hum", "no_contact", "bridged", "miscalibrated"),
        *("gain", "off_arm", "interference"),
    }


@pytest.mark.parametrize("path", [each for each in SIGNAL_OF if "0.1.0" not in each])
def test_the_guard_of_onsets_changes_nothing_where_gestures_begin_from_rest(path):
    now = trace(read_model(HERE / path), signal_of(path, "clean"))
    assert now["words"] == pinned()[f"{path} clean frozen"]["words"]


def changed(struct, path, change):
    first, _, rest = path.partition(".")
    value = getattr(struct, first)
    return msgspec.structs.replace(
        struct, **{first: changed(value, rest, change) if rest else change(value)}
    )


@pytest.mark.parametrize(
    ("path", "change", "fault"),
    [
        ("skin", lambda _: None, "off arm"),
        ("hum", lambda _: None, "hum"),
        ("start.network.bias", lambda nats: [nats[0], nats[1] - 1, *nats[2:]], "clean"),  # going on
        ("start.cooling", lambda rate: 10 * rate, "clean"),
        ("skin.no_contact.bias", lambda nats: nats - 2, "lifted"),
        ("skin.interference.bias", lambda nats: nats - 1, "motor"),
        ("alignment.cost_of_mirror", lambda nats: nats + 1, "mirrored"),
        ("today.centroids.trust_s", lambda seconds: 1.2 * seconds, "drifted"),
    ],
)
def test_the_pin_notices_a_change(path, change, fault):
    model = read_model(HERE / "behaviour/band.onnx")
    model.metadata = changed(model.metadata, f"rules.{path}", change)
    assert first_difference(("behaviour/band.onnx", fault, "frozen"), model)


def test_the_table_of_formats_1_and_2_is_frozen():
    model = read_model(HERE / "behaviour/band.onnx")
    numbers = msgspec.json.encode([rules._read("format2"), model.metadata.health], order="sorted")
    assert hashlib.sha256(numbers).hexdigest()[:16] == "d11a21baa4145120"


def test_a_new_model_decides_from_its_file_alone(day1, day2, monkeypatch):
    data = trained(day1, "armband").data
    before = trace(FrozenModel(data, "before"), day2.samples)
    monkeypatch.setattr(rules, "_read", None)
    assert trace(FrozenModel(data, "after"), day2.samples) == before


def test_an_update_keeps_the_rules_of_its_model():
    old = read_model(HERE / "0.2.0/armband.onnx")
    new = update(old, [read_recording(HERE / "0.2.0/day2.edf")]).model
    assert (old.metadata.format, new.metadata.format) == (2, 3)
    assert new.metadata.rules == old.metadata.rules
