"""Models of formats 1 and 2 give the odds and name the faults that they did in release 0.2.0."""

import json

import pytest

from tests.compatibility.traces import CASES, first_difference, pinned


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
