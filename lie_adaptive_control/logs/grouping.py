"""Sort the recordings of several files into flights."""

from difflib import SequenceMatcher
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import LogError
from .options import ReadOptions
from .recording import ROLES, Recording, Stream
from .repair.stamps import SECOND
from .wording import listed


class Part(NamedTuple):
    """One file, what it holds, and the warnings from reading it."""

    path: Path
    recording: Recording
    warnings: list[str]


def flights_of(parts: list[Part], options: ReadOptions, warnings: list[str]) -> list[list[Part]]:
    """Each file with an attitude, and the files that hold what it lacks at the same time."""
    for cause in parts[0].recording.absent:
        if all(cause in part.recording.absent for part in parts):
            raise LogError(f"{listed([str(part.path) for part in parts], 3)}: {cause}")
    anchors = [part for part in parts if "attitude" in part.recording.roles]
    others = [part for part in parts if "attitude" not in part.recording.roles]
    if not anchors:
        names = listed([part.path.name for part in parts])
        raise LogError(f"none of {names} holds an attitude; map its columns with --columns")
    flights = [_completed(anchor, others, options.prefers_thrusts) for anchor in anchors]
    # Of a whole log beside its own pieces, whichever is better covered by commands is kept.
    kept: list[list[Part]] = []
    for flight in sorted(flights, key=_merit, reverse=True):
        if twin := next((each for each in kept if _share_states(each[0], flight[0])), None):
            warnings.append(f"Skipped {flight[0].path}, whose states are in {twin[0].path} too.")
        else:
            kept.append(flight)
    _check_apart(kept)
    used = {part.path for flight in flights for part in flight}
    for flight, spare in product(flights, (part for part in others if part.path not in used)):
        for part in flight[1:]:
            if _are_rivals(part, spare):
                raise LogError(
                    f"{part.path} and {spare.path} could both go with {flight[0].path}; give only "
                    "one. Rows of ros2 topic echo are a twist if the file's name has twist or vel"
                )
    if unused := [part for part in others if part.path not in used]:
        names = listed([str(part.path) for part in unused])
        flags = (each for part in unused for each in part.recording.absent if each[:2] == "--")
        reasons = "".join(f"; {each}" for each in dict.fromkeys(flags))
        warnings.append(f"Skipped {names}, which no file of states needs at that time{reasons}.")
    return [flight for flight in flights if any(flight is each for each in kept)]


def combined(flight: list[Part]) -> Recording:
    """One recording, with each role from the first file that has it."""
    first = flight[0].recording
    streams, roles = list(first.streams), first.roles
    for part in flight[1:]:
        # A file may serve several flights, and the repairs work in place.
        fresh = [each for each in part.recording.streams if not each.roles & roles]
        streams += [Stream(each.timeline, each.values.copy(), each.names) for each in fresh]
        roles |= {role for each in fresh for role in each.roles}
    recordings = [part.recording for part in flight]
    return Recording(
        streams,
        ", ".join(each.source for each in recordings),
        [reading for each in recordings for reading in each.readings],
        {key: value for each in recordings for key, value in each.conventions.items()},
        first.vehicle,
    )


def _completed(anchor: Part, others: list[Part], prefers_thrusts: bool) -> list[Part]:
    flight = [anchor]
    for role in ROLES:
        if any(role in part.recording.roles for part in flight):
            continue
        offers = [part for part in others if role in part.recording.roles]
        during = [part for part in offers if _overlap(anchor, part) > 0.0]
        if during:
            most = max(_overlap(anchor, part) for part in during)
            # Clocks that all start at zero overlap alike. Then the names decide.
            alike = [part for part in during if _overlap(anchor, part) > 0.5 * most]
            if role == "commands":
                alike = [part for part in alike if _has_thrusts(part) == prefers_thrusts] or alike
            flight.append(max(alike, key=lambda part: _likeness(anchor.path, part.path)))
        elif role == "commands":
            names = listed([part.path.name for part in offers])
            raise LogError(
                f"{anchor.path}: its times do not overlap with those of the commands in {names}; "
                "check that they are stamped on one clock"
                if offers
                else f"{anchor.path}: neither it nor any other file holds a wrench or thrusts"
            )
    return flight


def _check_apart(flights: list[list[Part]]) -> None:
    """A file serves several flights only if they follow one another."""
    for (one, *its), (other, *theirs) in combinations(flights, 2):
        shared = [part for part in its if any(part is each for each in theirs)]
        if shared and max(_overlap(one, other), _overlap(other, one)) > 0.5:
            first, second = sorted([one.path, other.path])
            raise LogError(
                f"{first} and {second} cover the same time, and both would go with "
                f"{shared[0].path}; give only one, or each with files of its own"
            )


def _has_thrusts(part: Part) -> bool:
    return any("u1" in stream.names for stream in part.recording.streams)


def _are_rivals(first: Part, second: Part) -> bool:
    """Whether both hold the same thing at the same time."""
    names = [[stream.names for stream in part.recording.streams] for part in (first, second)]
    return names[0] == names[1] and _overlap(first, second) > 0.5


def _spans(part: Part) -> list[tuple[float, float]]:
    """The first and last time in seconds, by the stamps and by the recorder's clock."""
    timeline, spans = part.recording.streams[0].timeline, []
    for times in (timeline.stamped().stamps, timeline.receipts):
        if times is not None and len(times):
            first, last = np.quantile(times / SECOND, [0.01, 0.99])
            spans.append((float(first), float(last)))
    return spans


def _overlap(anchor: Part, other: Part) -> float:
    """The share of the anchor's time that the other covers."""
    shares = [
        (min(last, end) - max(first, start) + 1e-9) / (last - first + 1e-9)
        for first, last in _spans(anchor)
        for start, end in _spans(other)
    ]
    return max(shares, default=0.0)


def _likeness(first: Path, second: Path) -> tuple[bool, bool, float]:
    digits = ["".join(filter(str.isdigit, path.stem)) for path in (first, second)]
    spelling = SequenceMatcher(None, first.name, second.name).ratio()
    return first.parent == second.parent, digits[0] == digits[1], spelling


def _merit(flight: list[Part]) -> tuple[float, int]:
    covered = min((_overlap(flight[0], part) for part in flight[1:]), default=1.0)
    return round(covered / 0.5), len(flight[0].recording.streams[0].timeline)


def _share_states(first: Part, second: Part) -> bool:
    one, other = (part.recording.streams[0] for part in (first, second))
    if one.names != other.names or _overlap(first, second) <= 0.0:
        return False
    _, here, there = np.intersect1d(one.timeline.stamps, other.timeline.stamps, return_indices=True)
    same = np.isclose(
        one.values[one.timeline.rows[here]], other.values[other.timeline.rows[there]], 1e-6, 0.0
    )
    return bool(same.all(axis=1).sum() > 0.5 * min(len(one.timeline), len(other.timeline)))
