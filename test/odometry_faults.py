"""Faults of odometry. Each takes a generator, and makes a function from true to reported states."""

import numpy as np

from lie_adaptive_control import Pose, State
from lie_adaptive_control.geometry import se3, so3


def vector(rng, low, high):
    """In any direction, with a length that is uniform on a log scale."""
    direction = rng.normal(size=3)
    return direction / np.linalg.norm(direction) * np.exp(rng.uniform(np.log(low), np.log(high)))


def moved(by):
    return lambda state: State(se3.compose(by, state.pose), state.twist)


def turned(by):
    return lambda state: State(se3.compose(state.pose, Pose((0, 0, 0), so3.exp(by))), state.twist)


def biased(by):
    return lambda state: State(state.pose, tuple(np.add(state.twist, by)))


def frozen(pose=True, twist=None):
    """`twist` maps the first and the present twist to the one that is reported."""
    first = []

    def report(state):
        first[:] = first or state
        return State(first[0] if pose else state.pose, twist(first[1], state.twist))

    return report


def in_world(halves):
    def report(state):
        world = se3.rotate_twist(state.pose.quaternion_xyzw, state.twist)
        return State(state.pose, tuple(np.where(np.repeat(halves, 3), world, state.twist)))

    return report


def differenced(report, period):
    """The pose of `report`, with the spike in the twist that differencing gives at its start."""
    started = []

    def spiked(state):
        pose, twist = report(state)
        if not started:
            started.append(True)
            twist = tuple(np.add(twist, np.divide(se3.log(se3.between(state.pose, pose)), period)))
        return State(pose, twist)

    return spiked


def _any_twist(rng):
    both = [*vector(rng, 0.05, 300.0), *vector(rng, 0.05, 50.0)]
    return np.repeat([(1, 0), (0, 1), (1, 1)][rng.integers(3)], 3) * both


def _scaled(rng, period):
    factor = rng.choice([0.0, -1.0, 3.0, 57.3])
    return lambda state: State(state.pose, tuple(factor * np.array(state.twist)))


def _garbage(rng, period):
    size = np.exp(rng.uniform(np.log(0.02), np.log(10.0)))

    def report(state):
        pose = se3.compose(state.pose, se3.exp(rng.normal(0.0, size, 6)))
        return State(pose, tuple(state.twist + rng.normal(0.0, size, 6)))

    return report


def _outliers(rng, period):
    share = rng.uniform(0.1, 0.5)
    return lambda s: moved(Pose(vector(rng, 0.05, 20.0)))(s) if rng.random() < share else s


#: By name, a function of a generator and the period.
FAULTS = {
    "silence": lambda rng, _: lambda state: None,
    "not finite": lambda rng, _: lambda state: State(state.pose, (np.nan,) * 6),
    "frozen": lambda rng, _: frozen(twist=lambda first, now: first),
    "frozen pose": lambda rng, _: frozen(twist=lambda first, now: now),
    "frozen pose, no twist": lambda rng, _: frozen(twist=lambda first, now: se3.AT_REST),
    "frozen twist": lambda rng, _: frozen(False, lambda first, now: first),
    "identity": lambda rng, _: lambda state: State(),
    "identity pose": lambda rng, _: lambda state: State(Pose(), state.twist),
    "offset": lambda rng, _: moved(Pose(vector(rng, 0.02, 50.0))),
    "differenced offset": lambda rng, period: differenced(
        moved(Pose(vector(rng, 0.02, 50.0))), period
    ),
    "turned": lambda rng, _: turned(vector(rng, 0.02, 3.0)),
    "flipped": lambda rng, _: turned(np.pi * np.eye(3)[rng.integers(3)]),
    "twist offset": lambda rng, _: biased(_any_twist(rng)),
    "twist scale": _scaled,
    "twist frame": lambda rng, _: in_world([rng.random() < 0.5, True]),
    "garbage": _garbage,
    "outliers": _outliers,
}
