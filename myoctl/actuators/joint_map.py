"""The map: which joints there are, how far and fast each may go, and where each motion takes it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, structs

from myoctl.actuators.target import Target
from myoctl.base.errors import InputError, suggest
from myoctl.base.toml import Settings, convert, read_toml

# An end is a direction, so a joint found beyond it is not moved against the motion.
ENDS = {"min": -math.inf, "max": math.inf}


class JointSettings(Settings, frozen=True, kw_only=True):
    id: int
    min: float
    max: float
    speed: Annotated[float, Meta(gt=0, le=3000)] = 60.0
    acceleration: Annotated[float, Meta(gt=0)] = 600.0
    lead: Annotated[float, Meta(ge=0.5, le=45)] = 8.0


class MapFile(Settings, frozen=True, kw_only=True):
    target: str = ""
    options: dict[str, Any] = {}  # noqa: RUF012  msgspec copies it
    joints: dict[str, Any]
    motions: dict[str, Any]


@dataclass(frozen=True)
class JointMap:
    joints: dict[str, JointSettings]
    motions: dict[str, dict[str, float]]  # the position to which a motion takes each of its joints
    options: dict[str, Any]

    @property
    def ids(self) -> tuple[int, ...]:
        return tuple(joint.id for joint in self.joints.values())


def read_map(path: Path, name: str, kind: type[Target]) -> JointMap:
    """`name` is what the user calls the target."""
    file = convert(read_toml(path, "map"), MapFile, str(path))
    if file.target not in ("", name):
        raise InputError(f"{path} is a map for {file.target!r}. Give one for {name}.")
    joints: dict[str, JointSettings] = {}
    for key, table, where in _sections(file.joints, "joints", path):
        joint = _joint(convert(table, JointSettings, where), kind, where)
        if twins := [other for other in joints if joints[other].id == joint.id]:
            raise InputError(f"{where}: id {joint.id} is also that of {twins[0]!r}. Give another.")
        joints[key] = joint
    motions = {
        key: {joint: _position(joint, value, joints, where) for joint, value in table.items()}
        for key, table, where in _sections(file.motions, "motions", path)
    }
    drawn_in = {key: on_grid(joint, kind.resolution) for key, joint in joints.items()}
    return JointMap(drawn_in, motions, file.options)


def _sections(tables: dict[str, Any], title: str, path: Path) -> list[tuple[str, Any, str]]:
    if not tables:
        raise InputError(f"{path} has no {title}. Add a section [{title}.NAME] for each.")
    for key, table in tables.items():
        if not isinstance(table, dict):
            raise InputError(
                f"{path}: {title}.{key} cannot be {table!r}. Write a section [{title}.NAME]."
            )
    return [(key, table, f"{path}, [{title}.{key}]") for key, table in tables.items()]


def _joint(joint: JointSettings, kind: type[Target], where: str) -> JointSettings:
    if joint.id not in kind.ids:
        raise InputError(f"{where}: id cannot be {joint.id}. Give {kind.ids[0]} to {kind.ids[-1]}.")
    low, high = kind.travel(joint.id)
    if not low <= joint.min <= joint.max - 2 * kind.resolution < joint.max <= high:
        raise InputError(
            f"{where}: min and max cannot be {joint.min:g} and {joint.max:g}. Give degrees from "
            f"{low:g} to {high:g}, with min below max."
        )
    return joint


def _position(name: str, value: object, joints: dict[str, JointSettings], where: str) -> float:
    if name not in joints:
        raise InputError(f"{where}: there is no joint {name!r}. {suggest(name, joints)}")
    if isinstance(value, str) and value in ENDS:
        return ENDS[value]
    low, high = joints[name].min, joints[name].max
    if isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high:
        return float(value)
    raise InputError(
        f'{where}: {name} cannot be {value!r}. Give "min", "max", or degrees from {low:g} to '
        f"{high:g}."
    )


def on_grid(joint: JointSettings, step: float) -> JointSettings:
    """Limits drawn in to whole steps, so that rounding for the wire cannot cross one."""
    low, high = math.ceil(joint.min / step - 1e-9), math.floor(joint.max / step + 1e-9)
    return structs.replace(joint, min=low * step, max=high * step)
