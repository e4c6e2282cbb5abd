"""Judging delay with exact clocks, and what a `Subscriber` makes of wrong use."""

import math
import signal
import time

import pytest
import zmq

from myoctl import Decision, InputError
from myoctl.client import Subscriber
from myoctl.messages.transit import Transit
from tests.helpers import free_port

DATE = 1.8e9  # ours, when our clock reads 0


def ages(messages):
    """Of (sent, delay, how far the sender's date is ahead), on a connection made at 0."""
    transit = Transit(0.3)
    transit.connected(0)
    return [
        sent + delay - transit.sent(DATE + sent + ahead, sent + delay, DATE + sent + delay)
        for sent, delay, ahead in messages
    ]


@pytest.mark.parametrize("ahead", [0, 0.07, -0.07, 3600, -1e9])
def test_delay_is_judged_against_the_promptest_message(ahead):
    found = ages([(0.1, 0.05, ahead), (0.2, 0, ahead), (0.3, 0.1, ahead), (0.4, 3, ahead)])
    assert found == pytest.approx([0, 0, 0.1, 3], abs=0.005)


@pytest.mark.parametrize("drift", [-6e-4, 6e-4])
def test_a_day_of_drift_is_no_delay_and_hides_none(drift):
    day = [(n / 4, 0, drift * n / 4) for n in range(1, 4 * 86_400)]
    *prompt, held = ages([*day, (86_400, 0.4, drift * 86_400)])
    assert (max(prompt), held) == pytest.approx((0, 0.4), abs=0.002)


@pytest.mark.parametrize("step", [-3600, -1, 0.2, 1, 3600])
def test_a_clock_step_is_no_delay_and_hides_none_after_it(step):
    found = ages([(0.1, 0, 0), (0.2, 0, step), (0.3, 0, step), (0.4, 2, step)])
    assert found == pytest.approx([0, 0, 0, 2], abs=0.005)


@pytest.mark.parametrize("step", [-3600, -1, 1, 3600])
def test_a_step_while_the_link_is_held_makes_nothing_fresh(step):
    assert ages([(0.1, 0, 0), (0.2, 2, step)])[1] >= 0.3


@pytest.mark.parametrize("ahead", [0, 1, -1, 3600, -3600])
def test_a_first_message_that_was_held_sets_no_standard(ahead):
    assert min(ages([(0.1, 2, ahead), (0.2, 2, ahead), (0.3, 2, ahead)])) >= 0.3


def test_a_long_delay_never_passes_for_drift():
    assert min(ages([(0.1, 0, 0), *((n, 0.4, 0) for n in range(1, 86_400))])[1:]) > 0.39


def test_a_new_connection_tells_a_step_from_a_delay():
    transit = Transit(0.3)
    transit.connected(0)
    assert transit.sent(500.1, 0.1, DATE) == 0.1
    transit.connected(10)
    assert transit.sent(510.05, 10.25, DATE) == pytest.approx(10.05, abs=0.02)  # still slow
    assert transit.sent(7, 20, DATE) == -math.inf
    transit.connected(20)
    assert transit.sent(7.1, 20.1, DATE) == 20.1


def test_a_closed_subscriber_says_so():
    with Subscriber(f"tcp://127.0.0.1:{free_port()}", stale_ms=60_000) as subscriber:
        before = signal.signal(signal.SIGVTALRM, lambda *_: subscriber.close())
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
        with pytest.raises(InputError, match="closed"):
            while True:
                subscriber.latest()
        signal.signal(signal.SIGVTALRM, before)
    for call in (subscriber.receive, subscriber.latest, lambda: next(iter(subscriber))):
        with pytest.raises(InputError, match="Make a new one"):
            call()


def test_a_logger_that_falls_far_behind_outlives_the_publisher():
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with Subscriber(endpoint, stale_ms=30_000, newest_only=False) as logger:
        with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
            publisher.sndhwm = 0
            publisher.bind(endpoint)
            publisher.recv()
            for seq in range(3000):
                publisher.send_string(Decision(state="paused", seq=seq).to_json())
            time.sleep(0.3)
        time.sleep(1.2)  # two heartbeats
        assert [logger.receive().seq for _ in range(1500)] == list(range(1500))


def test_only_a_valid_order_moves_and_a_stop_passes_however_late():
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    order = Decision(state="ok", label="close", speed=0.5).to_json()
    changes = [("0.5", "NaN"), ("0.5", "7"), ("0.5", '"1"'), ('"ok"', '"paused"')]
    changes += [('"close"', "null"), ('"time":0.0', '"time":"x"'), (order, "[" * 100_000)]
    with (
        zmq.Context.instance().socket(zmq.XPUB) as stranger,
        Subscriber(endpoint, stale_ms=30_000) as subscriber,
    ):
        stranger.bind(endpoint)
        stranger.recv()

        def answer(message):
            stranger.send_string(message)
            return subscriber.receive()

        for change in changes:
            assert [answer(order).speed, answer(order.replace(*change)).speed] == [0.5, 0]
        assert answer(Decision(state="ok", label="close", speed=1, time=5).to_json()).speed == 1
        subscriber._transit._offset -= 100  # as if the link had grown that slow
        subscriber._transit._floor -= 100
        assert answer(Decision(state="paused", time=6).to_json()).state == "paused"
