import re
from dataclasses import replace

import numpy as np
import pytest

from myoctl import Span
from myoctl.calibration.verdict import GOOD_CLASS, GOOD_MEAN
from myoctl.decoding.decoder import StreamDecoder
from myoctl.reports import verdict
from myoctl.reports.report import write_report, write_surveys
from myoctl.reports.survey import survey
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.rest import relabel
from tests.helpers import CLASSES, trained
from tests.reports.common import (
    ODD_CHANNEL,
    ODD_NAMES,
    SECTIONS,
    oddly_named,
    part,
    read_body,
    rows,
    text,
)


@pytest.fixture
def report(tmp_path):
    def make(model, *recordings, title="Report", **options):
        write_report(tmp_path / "report.html", model, recordings, title=title, **options)
        body = read_body(tmp_path / "report.html")
        assert {section.get("id") for section in body.iter("section")} == SECTIONS
        assert not re.search(r"\b(nan|inf)\b", (tmp_path / "report.html").read_text("utf-8"))
        return body

    return make


def test_a_training_report_leads_with_the_cross_validated_matrix(report, model, day1):
    confusion = np.array([[6, 4, 0, 0], [0, 10, 0, 0], [0, 0, 10, 0], [0, 0, 0, 10]])
    body = report(model, day1, confusion=confusion, seen=True, notes=["Hold it longer."])
    assert [text(b) for b in part(body, "headline").iter("b")] == ["90.0%", "60.0%", "40.0%"]
    assert rows(body, "confusion")["close"] == ["60", "40", "", ""]
    marked = {name for name in SECTIONS if "not a test score" in text(part(body, name))}
    assert marked == {"wear", "space", "timeline", "days"}
    assert "Hold it longer." in text(body)


def test_with_no_cross_validation_a_training_report_gives_no_score(report, model, day1):
    assert "%" not in text(part(report(model, day1, seen=True), "headline"))


def test_a_recording_that_trained_the_model_is_recognised(report, model, day1, day2):
    assert "not a test score" not in text(report(model, day2))
    body = report(model, replace(day1, name="x/one"), replace(day2, name="x/two"))
    assert list(rows(body, "days")) == ["one (trained on)", "two"]
    assert "fitted on 1 of these recordings" in text(body)


def test_it_opens_with_a_verdict_and_what_to_do_next(report, model, day1, day2):
    def verdict(*recordings, **options):
        heading, first, *_ = report(model, *recordings, **options)
        assert (heading.tag, first.get("id"), "simulated" in text(first)) == ("h1", "verdict", True)
        return first.get("class"), text(first).partition("Next: ")[2]

    muddled = np.array([[4, 6, 0, 0], [0, 10, 0, 0], [0, 0, 10, 0], [0, 0, 0, 10]])
    dead = day2.samples * [0, *[1] * 7]
    for (grade, step), expected, phrase in [
        (verdict(day1, seen=True, confusion=10 * np.eye(4, dtype=int)), "good", "later day"),
        (verdict(day1, seen=True, confusion=muddled), "poor", "Record close again"),
        (verdict(day1), "unsure", "later recording"),
        (verdict(record_session(Arm(day=2), CLASSES, 1)), "good", "Keep using it"),
        (verdict(relabel(day2, {"open": "close", "close": "open"})), "poor", "--update"),
        (verdict(relabel(day2, {"open": "point"})), "unsure", "--names"),
        (verdict(replace(day2, samples=dead)), "poor", "Electrode 1"),
    ]:
        assert (grade, phrase in step) == (expected, True), step


def test_a_report_and_a_calibration_agree_on_what_is_good():
    assert (verdict.GOOD_MEAN, verdict.GOOD_CLASS) == (GOOD_MEAN, GOOD_CLASS)


def test_names_stay_text(report, day1):
    recording = oddly_named(day1)
    body = report(trained(recording).model, recording, title="<u>\udcff", notes=["<hr>"])
    assert set(rows(body, "confusion")) == {*ODD_NAMES.values(), "rest"}
    assert f"1: {ODD_CHANNEL}" in rows(body, "quality")
    assert list(rows(body, "days")) == [recording.name]
    assert not {each.tag for each in body.iter()} & {"script", "img", "u", "hr"}


def test_quality_measures_a_known_signal(model, day2):
    """Tones in the pass band, of RMS 10 at rest and 100 in motion."""
    rms = np.full(len(day2.samples), 10.0)
    for span in day2.spans:
        rms[span.start : span.stop] = 10 if span.label == "rest" else 100
    tone = np.sqrt(2) * rms * np.sin(2 * np.pi * 123.4 * np.arange(len(rms)) / day2.rate)
    quality = survey(StreamDecoder(model), replace(day2, samples=np.tile(tone[:, None], 8))).quality
    assert quality.noise == pytest.approx(10, rel=0.03)
    assert quality.snr_db == pytest.approx(20, abs=0.3)


def test_faulty_channels_are_named(report, model, day2):
    samples, n = day2.samples.copy(), len(day2.samples)
    samples[:, 0] = np.nan
    samples[:, 1] += np.random.default_rng(0).normal(0, 300, n)
    samples[:, 2] += 5000 * np.sin(2 * np.pi * 50 * np.arange(n) / day2.rate)
    body = report(model, replace(day2, samples=samples))
    dead, noisy, humming, *others = rows(body, "quality").values()
    assert dead == ["-", "-", "-", "100.0%", "sends no numbers"]
    assert "noisy" in noisy[-1]
    assert "humming" in humming[-1]
    assert {row[-1] for row in others} == {"none"}
    assert "nothing to draw" in text(part(body, "space"))


def test_the_timeline_marks_a_motion_that_was_not_cued(report, model, day2):
    def wrong(recording):
        return part(report(model, recording), "timeline").find(".//*[@data-kind='wrong motion']")

    assert wrong(day2).get("d") is None
    assert wrong(relabel(day2, {"open": "point"})).get("d").count("M") == 1


def test_one_motion_of_a_pair_is_not_marked_as_wrong(report, model, day2):
    timeline = part(report(model, relabel(day2, {"open": "open+pronation"})), "timeline")
    assert timeline.find(".//*[@data-kind='wrong motion']").get("d") is None


def test_a_class_that_the_model_lacks_gets_a_row(report, model, day2):
    body = report(model, relabel(day2, {"open": "point"}))
    assert rows(body, "confusion")["point (not in the model)"] == ["", "", "100", ""]


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_turned_band_is_drawn_as_on_day_1(ring_model, mirrored):
    recording = record_session(Arm(day=1, turn=3, mirrored=mirrored), repetitions=1, hold_s=2)
    centres = ring_model.run(ring_model.class_means)[0][:, :2]

    def drift(align):
        points = survey(StreamDecoder(ring_model, align=align), recording).points
        return np.linalg.norm([points[name].mean(axis=0) for name in ring_model.classes] - centres)

    assert drift(align=True) < drift(align=False) / 3


def test_two_classes_in_one_dimension(report):
    recording = record_session(Arm(2), ["close", "open"], repetitions=2, hold_s=1)
    body = report(trained(recording, projection={"dimensions": 1}).model, recording)
    assert "one dimension" in text(part(body, "space"))
    assert "No rest was cued" in text(part(body, "quality"))


def test_a_recording_with_nothing_to_score_is_left_out(report, model, day2):
    body = report(model, day2, replace(day2, name="brief", spans=[Span(0, 10, "open")]))
    assert "Left out of this report: brief has no repetition" in text(body)


@pytest.mark.slow
def test_many_long_recordings_make_a_small_file(tmp_path, model):
    long = survey(
        StreamDecoder(model), record_session(Arm(day=2), CLASSES, repetitions=6, hold_s=7)
    )
    write_surveys(tmp_path / "report.html", model, [long] * 40, title="Report")
    body = read_body(tmp_path / "report.html")
    assert len(part(body, "timeline").findall(".//svg[@role='img']")) == 3
    assert (tmp_path / "report.html").stat().st_size < 250_000
