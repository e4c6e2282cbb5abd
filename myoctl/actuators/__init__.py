"""From decisions to a hand, a wrist or a gripper: what `myoctl drive` runs."""
