"""From a target's name to its class."""

from importlib import import_module

from myoctl.actuators.target import Target
from myoctl.base.errors import InputError, suggest

TARGETS = {
    "ability-hand": "ability_hand.AbilityHand",
    "dynamixel": "dynamixel.Dynamixel",
    "serial-text": "serial_text.SerialText",
}


def find_target(name: str) -> type[Target]:
    if name.startswith("/"):
        raise InputError(f"{name} is a port. Put the target first, as in ability-hand:{name}.")
    if name not in TARGETS:
        raise InputError(f"There is no target named {name!r}. {suggest(name, TARGETS)}")
    module, _, attribute = TARGETS[name].partition(".")
    kind: type[Target] = getattr(import_module(f"myoctl.actuators.targets.{module}"), attribute)
    return kind
