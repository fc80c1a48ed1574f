"""The record of a flight: what the body did, and the wrenches that made it do so."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InvalidValueError


@dataclass(frozen=True, eq=False)
class Flight:
    """States and commands, each at times of its own, in seconds on one clock.

    Times increase strictly. Quaternions are `x y z w` of unit length and either sign. Twists are
    `[angular, linear]` and wrenches `[torque, force]`, in the body frame. `positions` or `twists`
    is None where it was not measured, and a half of `twists` that was not is all NaN.

    The commands at `wrench_times` are `thrusts`, in N for each thruster, or else `wrenches`. Each
    holds until the next one; a row of NaN is an unknown command.
    """

    times: Array
    positions: Array | None
    quaternions_xyzw: Array
    twists: Array | None
    wrench_times: Array
    wrenches: Array | None
    thrusts: Array | None = None

    def __post_init__(self) -> None:
        states, commands = len(self.times), len(self.wrench_times)
        thrusters = 1 if self.thrusts is None else np.atleast_2d(self.thrusts).shape[1]
        shapes = {
            "times": (states,),
            "positions": (states, 3),
            "quaternions_xyzw": (states, 4),
            "twists": (states, 6),
            "wrench_times": (commands,),
            "wrenches": (commands, 6),
            "thrusts": (commands, thrusters),
        }
        optional = ["positions", "twists", "thrusts"] + ["wrenches"] * (self.thrusts is not None)
        for name, shape in shapes.items():
            if getattr(self, name) is None and name in optional:
                continue
            array = np.asarray(getattr(self, name), dtype=float)
            object.__setattr__(self, name, array)
            if array.shape != shape:
                raise InvalidValueError(name, array.shape, f"must have the shape {shape}")
            if name == "twists":
                array = array[:, self.measured[6:]]
            if name not in ("wrenches", "thrusts") and not np.isfinite(array).all():
                raise InvalidValueError(name, array[~np.isfinite(array)][0], "must be finite")
            if len(shape) == 1 and (backward := np.diff(array) <= 0).any():
                raise InvalidValueError(name, array[1:][backward][0], "must increase strictly")

    @property
    def commands(self) -> Array:
        """The thrusts if there are any, or else the wrenches."""
        commands = self.wrenches if self.thrusts is None else self.thrusts
        assert commands is not None
        return commands

    @property
    def measured(self) -> Array:
        """For each of `[rotation, position, angular twist, linear twist]`, three times if it is."""
        twists = np.full((1, 6), np.nan) if self.twists is None else self.twists
        absent = np.isnan(twists).reshape(-1, 2, 3).all(axis=(0, 2))
        return np.repeat([True, self.positions is not None, *np.logical_not(absent)], 3)

    def __len__(self) -> int:
        return len(self.times)

    def part(self, start: int, stop: int | None = None) -> "Flight":
        """The states `start:stop`, with the commands from 3 s before, for the lag, to 1 s after."""
        rows = slice(start, stop)
        times = self.times[rows]
        first, last = 0, 0
        if len(times):
            first, last = np.searchsorted(self.wrench_times, [times[0] - 3.0, times[-1] + 1.0])
        commands = slice(max(first - 1, 0), last + 1)

        def cut(array: Array | None, kept: slice) -> Array | None:
            return None if array is None else array[kept]

        return replace(
            self,
            times=times,
            positions=cut(self.positions, rows),
            quaternions_xyzw=self.quaternions_xyzw[rows],
            twists=cut(self.twists, rows),
            wrench_times=self.wrench_times[commands],
            wrenches=cut(self.wrenches, commands),
            thrusts=cut(self.thrusts, commands),
        )
