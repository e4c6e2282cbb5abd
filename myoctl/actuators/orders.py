"""What a message orders. Whatever is odd in it makes all of it a stop."""

from myoctl.messages.decision import PROTOCOL_VERSION, Decision


def ordered_motions(decision: Decision) -> dict[str, float]:
    """Each motion's speed. For a daemon of 0.1.0, `Decision` has made them from the label."""
    if decision.v != PROTOCOL_VERSION or decision.state != "ok":
        return {}
    speeds = decision.motions.values()
    if not (speeds and all(map(_is_speed, [decision.speed, *speeds]))):
        return {}
    # `speed` is the slowest motion's, unless a relay that knows no `motions` has lowered it.
    share = min(decision.speed / min(speeds), 1)
    return {motion: share * speed for motion, speed in decision.motions.items()}


def _is_speed(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 < value <= 1
