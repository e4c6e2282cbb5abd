from myoctl.client import Subscriber
from myoctl.daemon import control
from tests.helpers import UNHURRIED, cli, free_port, receive_until, wait_for

FALSE_MOTION = "flexion+pronation"  # which the usual model of the tests takes for flexion


class Daemon:
    """The real `myoctl run`, and a subscriber that hears all that it says."""

    def __init__(self, start, folder, control):
        self._start, self.control, self.model = start, control, folder / "model.onnx"
        self.endpoint = f"tcp://127.0.0.1:{free_port()}"
        self.subscriber = Subscriber(self.endpoint, newest_only=False)

    def start(self, device, *options, env=None):
        common = ["--model", self.model, "--publish", self.endpoint, "--control", self.control]
        self.process = self._start("run", *common, "--device", device, *options, env=env)
        wait_for(lambda: self.process.poll() is not None or self.ask("status").status == 0)
        assert self.process.poll() is None, self.process.stderr.read()

    def start_unhurried(self, device="sim", env=None):
        self.start(device, *UNHURRIED, env=env)

    def kill(self):
        self.process.kill()
        self.process.wait()
        while self.subscriber.receive().seq >= 0:
            pass

    def ask(self, *command):
        return cli(*command, "--control", self.control)

    def status(self):
        return self.ask("status", "--json").json()

    def until(self, condition):
        return receive_until(self.subscriber, condition)

    def until_it_grips(self):
        received = self.until(lambda decision: decision.speed > 0)
        assert received[-1].label == "close"
        return received


def gesture_then_a_false_motion(daemon):
    """The simulated arm holds `open`, rests, and then strains in a way that is no gesture."""

    def perform(cue, seconds):
        control.ask(daemon.control, "cue", cue)
        since = daemon.status()["messages"]
        first = daemon.until(lambda each: each.seq >= since)[-1]
        return daemon.until(lambda each: each.sample >= first.sample + 1000 * seconds)

    perform("rest", 1.5)
    assert any("open" in each.motions for each in perform("open", 2))
    perform("rest", 2)
    assert any(each.motions for each in perform(FALSE_MOTION, 1.2))
    perform("rest", 1)
