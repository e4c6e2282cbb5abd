"""From a target's name to its class."""

from myoctl.actuators.plugged import adopt
from myoctl.actuators.target import Target
from myoctl.actuators.targets.ability_hand import AbilityHand
from myoctl.actuators.targets.dynamixel import Dynamixel
from myoctl.actuators.targets.serial_text import SerialText
from myoctl.base.errors import InputError
from myoctl.base.plugins import Table

_BUILT_IN: dict[str, type[Target]] = {
    "ability-hand": AbilityHand,
    "dynamixel": Dynamixel,
    "serial-text": SerialText,
}
TARGETS = Table("target", _BUILT_IN, adopt)


def find_target(name: str) -> type[Target]:
    if name.startswith("/"):
        raise InputError(f"{name} is a port. Put the target first, as in ability-hand:{name}.")
    return TARGETS[name]
