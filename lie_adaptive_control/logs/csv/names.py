"""What the name of a column says: the quantity, the component, the topic and the unit."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ..recording import (
    ANGULAR,
    EULER,
    FORCE,
    LINEAR,
    NUMBERED,
    POSITION,
    QUATERNION,
    TORQUE,
    thrust_names,
)

_IN_BRACKETS = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")
_UNIT_AT_END = re.compile(
    r"(.+?)_(?:in_)?((?:rad|deg|[mc]?m)(?:_s|_per_s|ps)?|dps|n_?m|n|[mun]?s|degrees|radians)"
)
_ATTITUDE = "quaternion|quat|q|orientation|attitude|att|rotation|rot|ori"
_ANGLES = "orientation|attitude|att|euler|euler_angles|rpy|angle|rotation"
_SPEED = "(?:velocity|vel|speed|rate)"
_FRAME = "(?:_(?:body|b|world|enu|ned|flu|frd))?"
# For each group: the words for the quantity, and those for its components. The first match counts.
_SPELLINGS = [
    (ANGULAR, f"(?:angular|ang|rot)_?{_SPEED}|{_SPEED}_(?:angular|ang)|angular|omega|gyro?", "xyz"),
    (ANGULAR, "w|rates?|body_rates?", "xyz"),
    (LINEAR, f"(?:linear|lin)_?{_SPEED}|linear|velocity|vel|speed|v", "xyz"),
    (POSITION, "position|pos|p|translation|location", "xyz"),
    (QUATERNION, _ATTITUDE, "xyzw"),
    (NUMBERED, _ATTITUDE, "0123"),
    (NUMBERED, _ATTITUDE, "1234"),
    (EULER, "", EULER),
    (EULER, "", ("phi", "theta", "psi")),
    (EULER, _ANGLES, "xyz"),
    (ANGULAR, "", tuple(f"{angle}_?{_SPEED}" for angle in EULER)),
    (ANGULAR, "", "pqr"),
    (LINEAR, "", "uvw"),
    (LINEAR, "", tuple(f"{axis}(?:_?{_SPEED})?" for axis in ("surge", "sway", "heave"))),
    (LINEAR, "", tuple(f"{axis}_?(?:dot|{_SPEED})" for axis in "xyz")),
    (FORCE, "force|f", "xyz"),
    (TORQUE, "torque|tau|moment|t|m", "xyz"),
    (POSITION, "", tuple(f"{axis}(?:_?pos|_position)?" for axis in "xyz")),
]
# Vectors may count their components. A letter alone rather counts thrusters: m1, t1, w1.
_SPELLINGS += [
    (ours, re.sub(r"\|[mt](?=\||$)|^w\|", "", quantity), digits)
    for ours, quantity, components in list(_SPELLINGS)
    if components == "xyz"
    for digits in ("012", "123")
]
_THRUST = re.compile(
    r"(?:(.*)_)??(?:u|thrusts?|thruster|motor|rotor|pwm|rpm|effort|data|control|output|cmd)_?(\d+)"
    r"(?:_(?:cmd|command|pwm|rpm|thrust|effort|joint|data|input))*"
)
_EFFORT = re.compile(r"(.*)_effort|(.*thrust.*)_data")
# The fields of a message that stand between its topic and a quantity.
_STRUCTURE = re.compile(r"^field(?:_|$)|(?:(?:^|_)(?:pose|twist|wrench|transform|orientation))+$")


class Group(NamedTuple):
    """Columns that together hold one quantity."""

    names: tuple[str, ...]
    indices: tuple[int, ...]
    #: What all their names start with, as `words` gives it.
    topic: str


def name_and_unit(cell: str) -> tuple[str, str]:
    """Split off a unit in brackets. `q[0]` holds an index, and `qx [1]` a unit."""
    match = _IN_BRACKETS.fullmatch(cell) if cell.endswith((")", "]")) else None
    if not match or re.search(r"\S[\[(][\d:;]+[\])]$", cell):
        return cell, ""
    return match[1], match[2]


def words(text: str) -> str:
    """In lower case, with one underscore between words: `pos_x` from `/posX`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text[:200])
    return re.sub(r"[\W_]+", "_", spaced.casefold().replace("ω", "w")).strip("_")


def parsed(cell: str) -> tuple[str, str]:
    """The words of a column's name, and its unit from brackets or from its last word."""
    name, unit = name_and_unit(cell)
    name = words(name)
    if not unit and (match := _UNIT_AT_END.fullmatch(name)):
        return match[1], match[2]
    return name, unit


def topic_of(prefix: str | None) -> str:
    """`odom` from `odom_pose_pose`."""
    return _STRUCTURE.sub("", prefix or "")


def recognised(cells: Sequence[str]) -> list[Group]:
    """Every group whose columns are all there, under any of the usual spellings."""
    names, groups = [parsed(cell)[0] for cell in cells], []
    taken: set[int] = set()
    for ours, quantity, components in _SPELLINGS:
        stem = f"(?:{quantity}){_FRAME}_?" if quantity else ""
        choices = "|".join(f"({component})" for component in components)
        pattern = re.compile(f"(?:(.*)_)??{stem}(?:{choices}){_FRAME}")
        found: dict[str, dict[int, int]] = defaultdict(dict)
        order = list(enumerate(names))
        if ours in (FORCE, TORQUE):  # Of a wrench in both frames, the body's is wanted.
            order.sort(key=lambda each: "world" in each[1])
        for index, name in order:
            if index not in taken and (match := pattern.fullmatch(name)):
                found[match[1] or ""].setdefault((match.lastindex or 0) - 2, index)
        for prefix, places in found.items():
            last = names[places.get(len(ours) - 1, 0)]
            goes_on = last[-1:].isdigit() and f"{last[:-1]}{int(last[-1]) + 1}" in names
            if len(places) == len(ours) and not (goes_on or _follows_zero(last, components, names)):
                indices = tuple(places[component] for component in range(len(ours)))
                groups.append(Group(ours, indices, topic_of(prefix)))
                taken.update(indices)
    return groups + _thrusts({i: name for i, name in enumerate(names) if i not in taken})


def _follows_zero(last: str, components: Sequence[str], names: list[str]) -> bool:
    return components[0] == "1" and f"{last[:-1]}0" in names


def _thrusts(names: dict[int, str]) -> list[Group]:
    """Columns that differ only in a number, in the order of that number."""
    found: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for index, name in names.items():
        if match := _THRUST.fullmatch(name):
            key = name[: match.start(2)] + name[match.end(2) :]
            found[key, topic_of(match[1])].append((int(match[2]), index))
        elif (match := _EFFORT.fullmatch(name)) and (numbers := re.findall(r"\d+", name)):
            key = re.sub(r"\d+", "", name)
            found[key, key].append((int(numbers[-1]), index))
    return [
        Group(thrust_names(len(members)), tuple(index for _, index in sorted(members)), topic)
        for (_, topic), members in found.items()
        if len({number for number, _ in members}) == len(members)
    ]
