"""The stream's own faults: each is stopped for or named, in every place that a wearer looks."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from myoctl import Decision, InputError
from myoctl.cli.monitor import screen
from myoctl.daemon.condition import describe
from myoctl.drivers.source import Source
from myoctl.drivers.timing import StreamClock
from myoctl.emulators.emulation import Fault, Playback
from myoctl.recordings.edf_writer import write_recording
from myoctl.reports.troubles import find_troubles, sentences
from tests.daemon.test_engine import Bench, states
from tests.drivers.rigs import emulated, read_blocks, rig_of
from tests.helpers import finish, gripping, trained


def reader(samples):
    rows = itertools.cycle(samples)
    return lambda n: np.array([next(rows) for _ in range(n)])


def words(decisions):
    return {word for decision in decisions for word in decision.faults}


@pytest.mark.parametrize("period", [500, 1003, 7000, 29_000])
def test_a_long_loop_is_frozen_also_after_a_new_connection(model, period):
    bench = Bench(model)
    samples = bench.arm.read(period)
    samples[:, 5] = np.nan
    loop = reader(samples)
    assert "frozen" not in words(bench.flow(period // 10 * 10, loop))
    bench.flow(100, loop)
    during = bench.flow(1000, loop) + bench.engine.lose("It is opened anew.")
    during += bench.flow(1000, loop)
    assert (states(during), words(during)) == ({"no_signal"}, {"frozen"})
    assert bench.flow(1000)[-1].label == "close"


def test_a_recording_that_is_looped_on_purpose_is_not(model, grip):
    decisions = Bench(model).flow(5000, Playback(grip[:700].round(), loop=True).read)
    assert "no_signal" not in states(decisions)


def test_a_source_that_was_well_may_start_again_from_its_start(model, grip):
    bench = Bench(model)
    bench.flow(1000, reader(grip))
    bench.engine.lose("The link broke.")
    assert bench.flow(1000, reader(grip))[-1].label == "close"


def test_a_model_that_learned_held_rows_runs_and_is_told(day1, caplog):
    held = replace(day1, samples=np.repeat(day1.samples[::4], 4, axis=0))
    bench = Bench(trained(held).model)
    caplog.clear()
    last = bench.flow(3000, reader(np.repeat(gripping().read(4000)[::4], 4, axis=0)))[-1]
    assert (last.label, last.speed > 0, last.faults) == ("close", True, {"held_rows": []})
    assert caplog.text.count("true rate is about 250 Hz") == 1


def test_rows_that_turn_held_stop_the_limb_until_they_are_live(model, grip):
    bench, held = Bench(model), reader(np.repeat(grip[::2], 2, axis=0))
    bench.flow(1200)
    bench.flow(1000, held)
    during = bench.flow(1000, held)
    assert (states(during), "held_rows" in words(during)) == ({"bad_signal"}, True)
    last = bench.flow(1500)[-1]
    assert (last.label, last.faults) == ("close", {})


@pytest.mark.parametrize("counts_losses", [False, True])
@pytest.mark.parametrize("pace", [1, 3, 5])
def test_a_slow_stream_is_a_wrong_rate_and_no_lag(model, pace, counts_losses):
    bench, complaints = Bench(model), []
    bench.stream_clock, take = StreamClock(1000, counts_losses), bench.engine.take
    bench.engine.take = lambda a: (complaints.append(bench.engine.complaint(a)), take(a))[1]
    bench.flow(1000)
    bench.flow(1000, lambda _: bench.arm.read(pace))
    during = bench.flow(3000, lambda _: bench.arm.read(pace))
    assert (words(during), any(d.speed for d in during)) == ({"wrong_rate"}, False)
    assert not any(complaints), "a new connection would cut the source's measurement short"
    bench.flow(1000, lambda _: bench.arm.read(pace))
    assert f"delivers {100 * pace} samples a second" in next(filter(None, complaints))


@pytest.mark.parametrize("cause", ["a guessed loss", "a new link"])
def test_a_backlog_of_unknown_age_is_waited_out(model, cause):
    bench = Bench(model)
    bench.flow(1000)
    bench.wait(1000)
    if cause == "a new link":
        bench.engine.lose("It has gone silent.")
        bench.stream_clock = StreamClock(1000)
    else:
        bench.deliver(bench.arm.read(10), lost=1000, gap=True, guessed=True)
    assert not any(d.speed for d in bench.flow(2000, lambda _: bench.arm.read(15)))
    assert bench.flow(1500)[-1].speed > 0


def test_the_daemon_refuses_a_quarter_of_the_rate_as_such(daemon, grip):
    with emulated(rig_of("serial-text")._replace(rate=250), grip) as (_, device):
        daemon.start(device)
        result = finish(daemon.process)
    assert (result.status, "lags" in result.err) == (2, False)
    assert "samples a second, where 1000 are expected" in result.err


@pytest.mark.slow
def test_every_other_packet_lost_is_a_wrong_rate(grip):
    with emulated(rig_of("cyton"), grip) as (emulation, device), Source(device) as source:
        block = max(round(emulation.amplifier.block_ms / 4), 1)
        for at in range(0, 1500, max(block, 2)):
            emulation.request(Fault("drop", max(block // 2, 1), at / 250))
        source.open()
        with pytest.raises(InputError, match="samples a second, where 250"):
            read_blocks(source, 1500)


def test_status_listen_and_the_log_of_a_real_daemon(daemon, start, day2, grip, tmp_path):
    samples = np.repeat(grip[::4], 4, axis=0)
    write_recording(replace(day2, samples=samples, spans=[]), tmp_path / "held.bdf")
    listener = start("listen", daemon.endpoint)
    daemon.start_unhurried("replay:held.bdf")
    daemon.until(lambda d: "held_rows" in d.faults and d.sample > 2500)
    status, text = daemon.status(), daemon.ask("status").out
    daemon.process.terminate()
    log, heard = finish(daemon.process).err, finish(listener)
    assert (status["faults"]["held_rows"], round(status["true_rate"])) == ([], 250)
    for shown in (text, log, heard.err, " ".join(status["advice"])):
        assert "The device sends each sample several times. Have it send" in shown
    assert all("about 250 Hz" in shown for shown in (text, log))
    assert "the device sends each sample several times" in heard.out
    assert heard.err.count("Have it send") == 1


LOOSE = Decision(state="ok", bad_channels=[3], faults={"no_contact": [3]})


@pytest.mark.parametrize("channels", [4, 16, 32])
def test_the_monitor_has_room_for_the_remedy(channels):
    frame = {"decision": LOOSE.to_json(), "channels": ["EMG"] * channels, "unit": "", "device": ""}
    lines = screen(frame | {"paused": None, "fault": None}, {"gap": []}).plain.splitlines()
    assert len(lines) <= 24
    assert "Electrode 3 has lost contact. Reseat" in " ".join(lines)
    assert sum("BAD: no contact" in line for line in lines) == 1


def test_the_log_and_the_scores_name_an_electrode(day2):
    assert "Electrode 3 has lost contact. Reseat" in describe(LOOSE, None, None)
    well = [Decision(state="ok")] * 300
    found = [find_troubles(day2, [LOOSE] * count + well) for count in (100, 1, 0)]
    (line,) = sentences(found)
    assert line.startswith("25.0% of the time in 1 of 3 recordings: Electrode 3 has lost contact.")
    assert not sentences(found[1:])
