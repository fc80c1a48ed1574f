"""What to fly next for the parameters that a log determines poorly."""

from ..identification import Estimate
from ..model.body import PARAMETER_NAMES

# A parameter less certain than this share of its scale is worth another flight.
WEAK_ABOVE = 0.05

_TURNS = {"x": "roll", "y": "pitch", "z": "yaw"}
_MISFIT = (
    "More of the same flight will not help. Check that the commands are all that drive the body, "
    "in the body frame and in SI units, that --medium and the thrusters are right, and "
    "that no actuator or sensor failed. "
    "Leave out take-off, landing, contact and changes of payload with --start and --end."
)


def weak_parameters(estimate: Estimate) -> list[str]:
    """The names of the poorly determined parameters, the unidentified ones included."""
    shares = estimate.relative_stddev
    return [
        name
        for name, share in zip(PARAMETER_NAMES, shares)
        if share > WEAK_ABOVE or name in estimate.unidentified
    ]


def next_steps(estimate: Estimate) -> list[str]:
    """A sentence for each manoeuvre that would help, with the parameters that it is for."""
    if estimate.misfit:
        return [_MISFIT]
    weak = weak_parameters(estimate)
    helped: dict[str, list[str]] = {}
    for name in weak:
        helped.setdefault(_manoeuvre(name, weak), []).append(name)
    return [f"For {', '.join(names)}: {manoeuvre}." for manoeuvre, names in helped.items()]


def _manoeuvre(name: str, weak: list[str]) -> str:
    """The motion in which a parameter enters the momentum balance.

    The mass multiplies linear acceleration, a coordinate of the centre of mass angular acceleration
    across its axis, and `I_ab` angular acceleration about either a or b.
    """
    if name == "mass":
        return "speed up and brake hard along any axis, again and again"
    if name.startswith("c"):
        first, second = (turn for axis, turn in _TURNS.items() if axis != name[1])
        return f"{first} or {second} sharply back and forth while holding the position"
    # A product of inertia comes with the manoeuvre that a weak moment asks for anyway.
    axis = next((axis for axis in name[1:] if f"i{axis}{axis}" in weak), name[1])
    return f"{_TURNS[axis]} sharply back and forth, about body {axis}; a steady spin shows little"
