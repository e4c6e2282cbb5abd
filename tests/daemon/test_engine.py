"""Every deadline, on a clock that the test moves."""

import numpy as np
import pytest

from myoctl.base.journal import Journal
from myoctl.daemon.engine import Engine
from myoctl.daemon.reader import Arrival, longest_nap
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers.base import Block, Stream, numbered
from myoctl.drivers.plugged import Plugged
from myoctl.drivers.registry import load_profile
from myoctl.drivers.timing import StreamClock
from myoctl.simulation.arm import MOVE_ABOUT, Arm, record_session
from myoctl.training.everyday import as_everyday
from myoctl.training.update import update
from tests.helpers import gripping, trained


class Bench:
    """A gripping arm at 1000 Hz, wired to an engine as the reader and the loop wire them."""

    def __init__(self, model, budget_s=0.1, stale_s=0.3):
        self.ms = 0
        self.engine = Engine(StreamDecoder(model), budget_s, stale_s, lambda: self.ms / 1000)
        self.arm, self.stream_clock = gripping(), StreamClock(1000)
        self.sent, self.times = [], []

    def publish(self, decisions):
        self.sent += decisions
        self.times += [self.ms] * len(decisions)
        return decisions

    def wait(self, ms):
        before = len(self.sent)
        for _ in range(ms):
            self.ms += 1
            self.publish(self.engine.tick())
        return self.sent[before:]

    def deliver(self, samples, **marks):
        block = Block(samples, **marks)
        delay = self.stream_clock.delay(len(samples) + block.lost, self.ms / 1000)
        return self.publish(self.engine.take(Arrival(block, self.ms / 1000, delay)))

    def flow(self, ms, read=None):
        before = len(self.sent)
        for _ in range(ms // 10):
            self.wait(10)
            self.deliver((read or self.arm.read)(10))
        return self.sent[before:]


@pytest.fixture
def bench(model):
    bench = Bench(model)
    assert bench.flow(1000)[-1].speed > 0
    yield bench
    assert [decision.seq for decision in bench.sent] == list(range(len(bench.sent)))
    windows = [decision.sample for decision in bench.sent if decision.raw_label]
    assert windows == sorted(set(windows)), "a window was classified twice"
    assert all(d.state == "ok" or (d.label, d.speed) == (None, 0) for d in bench.sent)


def states(decisions):
    return {decision.state for decision in decisions}


def test_silence_stops_the_limb_within_300_ms_and_repeats_at_the_usual_pace(bench):
    silent = bench.wait(1000)
    assert states(silent) == {"no_signal"}
    times = np.array(bench.times[-len(silent) :])
    assert 1200 < times[0] <= 1300
    np.testing.assert_allclose(np.diff(times), 100, atol=1)
    assert silent[0].raw_label is None


def test_only_the_users_setting_lengthens_that(model):
    bench = Bench(model, stale_s=1)
    bench.flow(500)
    assert (bench.wait(800), states(bench.wait(200))) == ([], {"no_signal"})


def test_with_no_device_it_says_so_from_the_start(model):
    bench = Bench(model)
    assert states(bench.publish(bench.engine.lose("absent"))) == {"no_signal"}
    assert len(bench.wait(1005)) == 10


@pytest.mark.parametrize("period", [1, 10, 37, 250])
def test_a_frozen_stream_stops_the_limb(bench, period):
    last = bench.arm.read(250)
    bench.wait(250)
    bench.deliver(last)
    loop = iter(np.tile(last[-period:], (1000, 1)))
    repeat = lambda n: np.array([next(loop) for _ in range(n)])  # noqa: E731
    bench.flow(100, repeat)
    assert states(bench.flow(900, repeat)) == {"no_signal"}
    assert bench.flow(1000)[-1].label == "close"


def test_after_a_gap_the_first_window_is_wholly_new(bench, model):
    bench.wait(40)
    fresh = bench.arm.read(250) + 9000
    rows = iter(fresh.reshape(-1, 10, 8))
    bench.deliver(next(rows), lost=30, gap=True)
    *stops, first = bench.flow(240, lambda _: next(rows))
    assert (states(stops), first.sample) == ({"no_signal"}, 1250)
    assert first.probabilities == StreamDecoder(model).push(fresh)[0].probabilities
    assert bench.engine.counts["lost_samples"] == 30


def test_a_decision_older_than_the_budget_is_late(bench):
    bench.wait(240)
    old, new = bench.deliver(bench.arm.read(240))
    assert (old.state, old.age_ms, old.raw_label) == ("late", pytest.approx(190), "close")
    assert (new.state, new.age_ms) == ("ok", pytest.approx(90))


@pytest.mark.parametrize("pieces", [1, 7, 500])
def test_after_a_backlog_it_skips_to_the_present_and_counts(bench, pieces):
    bench.wait(5000)
    backlog = np.array_split(bench.arm.read(5000), pieces)
    decided = [d for piece in backlog for d in bench.deliver(piece) if d.raw_label]
    assert 4600 < bench.engine.counts["skipped_samples"] < 4700
    assert all(d.sample >= 5900 for d in decided if d.speed > 0)
    assert bench.flow(200)[-1].label == "close"


def test_a_backlog_that_drains_slowly_never_passes_for_the_present(bench):
    bench.wait(1000)
    assert not any(d.speed for d in bench.flow(2900, lambda _: bench.arm.read(13)))
    assert bench.flow(500, lambda _: bench.arm.read(13))[-1].speed > 0


def test_a_loss_that_the_wire_cannot_report_is_late_and_then_forgotten(bench):
    bench.wait(200)
    assert states(bench.flow(250)) == {"late"}
    assert bench.flow(750)[-1].state == "ok"


@pytest.mark.parametrize("pace", [10, 9])
def test_with_a_counter_a_lasting_lag_is_a_backlog_and_ends_the_connection(bench, pace):
    bench.stream_clock, complaints = StreamClock(1000, counts_losses=True), []
    take = bench.engine.take
    bench.engine.take = lambda a: (complaints.append(bench.engine.complaint(a)), take(a))[1]
    bench.flow(500)
    bench.wait(2000 if pace == 10 else 0)
    decisions = bench.flow(4000, lambda _: bench.arm.read(pace))
    assert not any(decision.speed for decision in decisions[-20:])
    assert "lags by" in next(filter(None, complaints))


def test_long_blocks_get_one_warning_and_their_true_age(model, caplog):
    bench = Bench(model, budget_s=0.6, stale_s=0.7)
    samples = bench.arm.read(3000)
    for burst in np.split(samples, 6):
        bench.wait(500)
        bench.deliver(burst)
    smooth = StreamDecoder(model).push(samples)
    assert [d.probabilities for d in bench.sent] == [d.probabilities for d in smooth]
    assert [d.age_ms for d in bench.sent[-5:]] == pytest.approx([450, 350, 250, 150, 50])
    assert not caplog.text
    hurried = Bench(model)
    for burst in np.split(samples, 6):
        hurried.wait(500)
        hurried.deliver(burst)
    assert caplog.text.count("500 ms apart") == 1


def test_a_pause_holds_through_everything(bench, model):
    bench.engine.paused = "by request"
    during = bench.flow(300) + bench.wait(500) + bench.flow(1500)
    bench.engine.swap(StreamDecoder(model))
    assert states(during + bench.flow(300)) == {"paused"}


@pytest.mark.parametrize("phase", [0, 30, 50, 90])
def test_a_swap_misses_no_window(bench, day1, phase):
    other = trained(day1, "hudgins").model
    bench.flow(phase)
    bench.engine.swap(StreamDecoder(other))
    assert {(d.model, d.raw_label) for d in bench.flow(500)} == {(other.id, "close")}
    assert set(np.diff([decision.sample for decision in bench.sent])) == {100}


def test_a_swap_keeps_how_the_band_sits(ring_model):
    bench, lesson = Bench(ring_model), as_everyday(record_session(Arm(day=2), [MOVE_ABOUT], 1, 5))
    bench.arm = Arm(day=2, turn=3)
    for gesture in ("rest", "close", "open", "flexion", "extension", "rest"):
        bench.arm.perform(gesture)
        bench.flow(1500)
    for model in (ring_model, update(ring_model, [lesson]).model, ring_model):
        bench.engine.swap(StreamDecoder(model))
        assert round(bench.engine.decoder.snapshot().placement.turn) == 3
    bench.arm.perform("flexion")
    assert bench.flow(600)[-1].label == "flexion"

    # Labels know better than the belief, and a new calibration starts a new count.
    at_home = record_session(Arm(day=2), repetitions=1, hold_s=1)
    bench.engine.swap(StreamDecoder(update(ring_model, [at_home]).model))
    assert bench.engine.decoder.snapshot().placement.turn == 0
    bench.engine.swap(StreamDecoder(ring_model))
    elsewhere = record_session(Arm(day=2, turn=6), repetitions=1, hold_s=1)
    bench.engine.swap(StreamDecoder(update(ring_model, [elsewhere]).model))
    assert bench.engine.decoder.snapshot().placement.turn == 6
    bench.engine.swap(StreamDecoder(trained(elsewhere, "armband").model))
    assert bench.engine.decoder.snapshot().placement.turn == 0


def test_a_swap_keeps_the_faults_that_were_named(bench, day1):
    def bridged(n):
        return bench.arm.read(n)[:, [0, 0, *range(2, 8)]]

    named = bench.flow(3000, bridged)[-1].faults
    assert named["bridged"] == [1, 2]
    bench.engine.swap(StreamDecoder(trained(day1, "armband").model))
    assert all(each.faults["bridged"] == [1, 2] for each in bench.flow(500, bridged))


def test_a_flapping_state_does_not_flood_the_log(caplog):
    journal = Journal()
    with caplog.at_level("INFO"):
        for tick in range(6000):
            journal.note(("late", "running")[tick % 2] if tick < 5000 else "running", tick / 10)
    assert len(caplog.records) < 130
    assert caplog.records[-1].message.startswith("State: running")


def test_the_reader_is_back_before_each_window_is_due(bench):
    naps = []
    for _ in range(10):
        bench.flow(10)
        due_s = ((250 - bench.ms) % 100 or 100) / 1000
        naps.append(bench.engine.slack(bench.ms))
        assert naps[-1] < due_s
    assert 0 < min(naps) < max(naps) == pytest.approx(0.097)


def test_the_reader_does_not_nap_while_the_next_window_is_unknown(bench, model):
    assert Bench(model).engine.slack(10) == 0
    bench.wait(400)
    assert bench.engine.slack(1000) == 0


@pytest.mark.parametrize("delay", [0, 0.096])
def test_a_nap_does_not_put_off_the_stop(bench, delay):
    bench.wait(97)  # the device's last samples came at once, and lay unread
    late = Arrival(Block(bench.arm.read(1)), bench.ms / 1000, delay, unwatched=0.097)
    bench.publish(bench.engine.take(late))
    assert states(bench.wait(163)) == {"no_signal"}


def test_nor_does_it_hasten_the_stop_or_pass_for_long_blocks(bench, caplog):
    for _ in range(5):
        bench.wait(110)
        gathered = Arrival(Block(bench.arm.read(110)), bench.ms / 1000, 0.005, unwatched=0.11)
        bench.publish(bench.engine.take(gathered))
    assert (bench.wait(240), caplog.text) == ([], "")


@pytest.mark.parametrize(
    ("driver", "channels", "rate", "whole_step"),
    [
        ("trigno", 16, 2000, True),
        ("cyton", 8, 250, True),
        ("serial-text", 8, 1000, False),
        ("a-plug-in", 8, 1000, False),
        ("quattrocento", 384, 2048, False),
    ],
)
def test_a_nap_is_no_longer_than_the_link_can_hold(driver, channels, rate, whole_step):
    kind = Plugged if driver == "a-plug-in" else load_profile(driver)[0]
    nap_s = longest_nap(kind.buffer_values, Stream(rate, numbered(channels), ""))
    assert (nap_s >= 0.097) == whole_step
