"""From decisions to a hand, a wrist or a gripper. A plug-in target needs these three names."""

from myoctl.actuators.target import Reading, Target, TargetError

__all__ = ["Reading", "Target", "TargetError"]
