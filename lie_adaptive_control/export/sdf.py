"""A vehicle as an SDF model, made of Gazebo's stock systems."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import Array
from ..errors import InvalidValueError
from ..model import Vehicle
from ..model.body import INERTIA, PARAMETER_NAMES
from ..model.terms import TERMS
from .text import SIGNATURE, number, numbers, xml_comments

#: Of the water, kg/m³. The world's Buoyancy system has to use the same.
DENSITY = 1000.0
# The terms that Gazebo has. Any other is named in a comment.
_WRITTEN = {
    "rigid_body",
    "added_mass",
    "buoyancy",
    "buoyancy_moment",
    "drag.linear",
    "drag.quadratic",
}
# Gazebo's names for the six axes, in our order.
_ADDED_MASS = ("pp", "qq", "rr", "xx", "yy", "zz")
_DRAG = ("kP", "mQ", "nR", "xU", "yV", "zW")
# A thruster needs a link, and a link needs inertia: this share of the body's.
_LIGHT = 1e-7
# Two unit forces add up to at most 2. Near that they are parallel, and give no torque.
_MOST_PER_PAIR, _MOST_PAIRS = 1.9, 32
_VAST = 1e15


def sdf_model(vehicle: Vehicle, name: str, notes: Iterable[str] = ()) -> str:
    """A model file. Thruster k takes newtons on `/model/NAME/joint/thrusterk_joint/cmd_thrust`.

    A vehicle that takes a wrench has six such topics, for `[torque, force]`.
    """
    name = _as_name(name)
    body = [
        *_hull(vehicle),
        *_drag(vehicle),
        *_thrusters(vehicle, name),
        *_system(
            "OdometryPublisher", dimensions="3", odom_frame="odom", robot_base_frame="base_link"
        ),
    ]
    comments = xml_comments([*notes, *_instructions(vehicle, name)])
    model = _element("sdf", _element("model", [*comments, *body], name=name), version="1.11")
    return "\n".join([f"<!-- {SIGNATURE} -->", *model]) + "\n"


def _as_name(name: str) -> str:
    """Valid in SDF, in a Gazebo topic and in a ROS topic."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", name)[:64].strip("_")
    return name if name[:1].isalpha() and name != "world" else f"vehicle_{name}".rstrip("_")


def _instructions(vehicle: Vehicle, name: str) -> Iterator[str]:
    """What the world and the sender of commands have to supply."""
    water = f", and the Buoyancy system with a uniform_fluid_density of {DENSITY:g}"
    yield f"The world needs a gravity of {vehicle.gravity:g}{water * bool(_volume(vehicle))}."
    count = vehicle.thrusters.count
    what = "the torque and the force" if vehicle.thrusters.takes_wrench else "thrusts"
    yield f"Send {what} to /model/{name}/joint/thrusterK_joint/cmd_thrust, for K = 1 to {count}."
    if vehicle.delay or vehicle.lag:
        yield (
            f"Gazebo's thrusters act at once. Delay the commands by {vehicle.delay:.4f} s, and "
            f"low-pass them with a time constant of {vehicle.lag:.4f} s."
        )
    written = _WRITTEN if _volume(vehicle) else _WRITTEN - {"buoyancy", "buoyancy_moment"}
    for term in sorted(TERMS.keys() - written):
        if (values := vehicle.values[term]).any():
            yield f"Left out is {term}, {' '.join(f'{value:.4g}' for value in values)}."


def _volume(vehicle: Vehicle) -> float:
    """Of the displaced water. Gazebo has no other way to buoyancy."""
    lift = float(vehicle.values["buoyancy"][0])
    return lift / (DENSITY * vehicle.gravity) if lift > 0.0 and vehicle.gravity else 0.0


def _hull(vehicle: Vehicle) -> list[str]:
    inertial = [
        f"<pose>{numbers(vehicle.center_of_mass)} 0 0 0</pose>",
        *_inertia(vehicle.mass, vehicle.inertia),
    ]
    if (added := vehicle.values["added_mass"]).any():
        inertial += _element("fluid_added_mass", _values(zip(_ADDED_MASS, added)))

    # The shape is a box with the body's moments; in water it has the displaced volume.
    moments = np.diag(vehicle.inertia_matrix)
    squares = 6.0 * (moments.sum() - 2.0 * moments) / vehicle.mass
    sides, center = np.sqrt(np.maximum(squares, 0.01 * squares.max())), vehicle.center_of_mass
    if volume := _volume(vehicle):
        sides *= np.cbrt(volume / sides.prod())
        center = vehicle.values["buoyancy_moment"] / vehicle.values["buoyancy"]
    box = [
        f"<pose>{numbers(center)} 0 0 0</pose>",
        f"<geometry><box><size>{numbers(sides)}</size></box></geometry>",
    ]
    parts = _element("inertial", inertial) + _element("visual", box, name="box")
    if volume or vehicle.medium != "water":
        parts += _element("collision", box, name="box")
    return _element("link", parts, name="base_link")


def _drag(vehicle: Vehicle) -> list[str]:
    """Gazebo's coefficients are Fossen's, and negative."""
    quadratic = [f"{axis}abs{axis[1]}" for axis in _DRAG]
    drag = np.concatenate([vehicle.values["drag.linear"], vehicle.values["drag.quadratic"]])
    if not drag.any():
        return []
    return _system(
        "Hydrodynamics",
        link_name="base_link",
        disable_added_mass="true",
        disable_coriolis="true",
        **{axis: number(-value) for axis, value in zip([*_DRAG, *quadratic], drag)},
    )


def _thrusters(vehicle: Vehicle, model: str) -> list[str]:
    """Each thruster's own Gazebo thruster in order, and then those that share their topics."""
    thrusters = vehicle.thrusters
    places = thrusters.positions if len(thrusters.positions) else np.zeros((thrusters.count, 3))
    # Bounds that leave out zero would force Gazebo's speed control to give a torque.
    bounds = np.clip(np.transpose([thrusters.min, thrusters.max]), (-_VAST, 0.0), (0.0, _VAST))
    first: list[str] = []
    others: list[str] = []
    for index, (wrench, place) in enumerate(zip(vehicle.mixer.T, places)):
        name = f"thruster{index + 1}"
        own, *partners = _unit_forces(wrench, place)
        first += _thruster(vehicle, name, own, bounds[index])
        topic = {"namespace": "model", "topic": f"{model}/joint/{name}_joint/cmd_thrust"}
        for count, force in enumerate(partners, 1):
            others += _thruster(vehicle, f"{name}_partner{count}", force, bounds[index], **topic)
    reason = (
        "Gazebo's thrusters have no gain and no torque of their own. So each thruster above has "
        "a partner on the same topic, set at such an angle that together they give its wrench."
    )
    return first + (xml_comments([reason]) if others else []) + others


def _unit_forces(wrench: Array, place: Array) -> list[tuple[Array, Array]]:
    """Positions near `place`, and unit forces there, that add up to `wrench`.

    A pair is `F/2 ± s e`, with e across both the force and the torque that is left. The least
    moves away from `place` that give this torque then follow from a linear equation.
    """
    force = wrench[3:]
    torque, size = wrench[:3] - np.cross(place, force), float(np.linalg.norm(force))
    if abs(size - 1.0) < 1e-9 and abs(torque @ force) < 1e-12:
        return [(place + np.cross(force, torque), force)]
    pairs = int(size / _MOST_PER_PAIR) + 1
    if pairs > _MOST_PAIRS:
        requirement = f"must be below {_MOST_PER_PAIR * _MOST_PAIRS:g} for Gazebo: use newtons"
        raise InvalidValueError("a thruster's force per unit of command", size, requirement)
    across = np.linalg.svd([force, torque])[2][2] * np.sqrt(1.0 - (0.5 * size / pairs) ** 2)
    forces = 0.5 * force / pairs + np.array([across, -across])
    levers = np.hstack([np.cross(np.eye(3), each).T for each in forces])
    moves = np.linalg.lstsq(levers, torque / pairs, rcond=1e-9)[0].reshape(2, 3)
    return list(zip(place + moves, forces)) * pairs


def _thruster(
    vehicle: Vehicle, name: str, force: tuple[Array, Array], bounds: Array, **topic: str
) -> list[str]:
    """Its joint is fixed and its speed control idle, so that it gives a force and nothing else."""
    position, direction = force
    moment = _LIGHT * np.linalg.eigvalsh(vehicle.inertia_matrix)[0]
    mass = 1.0 / (1.0 / (_LIGHT * vehicle.mass) + position @ position / moment)
    inertial = _inertia(mass, moment * np.array([1, 0, 0, 1, 0, 1]))
    link = [f"<pose>{numbers(position)} 0 0 0</pose>", *_element("inertial", inertial)]
    joint = [
        f"<parent>base_link</parent><child>{name}</child>",
        f"<axis><xyz>{numbers(direction)}</xyz></axis>",
    ]
    return [
        *_element("link", link, name=name),
        *_element("joint", joint, name=f"{name}_joint", type="fixed"),
        *_system(
            "Thruster",
            joint_name=f"{name}_joint",
            **topic,
            min_thrust_cmd=number(bounds[0]),
            max_thrust_cmd=number(bounds[1]),
            p_gain="0",
            i_gain="0",
            d_gain="0",
        ),
    ]


def _inertia(mass: float, inertia: Array) -> list[str]:
    moments = _values(zip(PARAMETER_NAMES[INERTIA], inertia))
    return [f"<mass>{number(mass)}</mass>", *_element("inertia", moments)]


def _system(kind: str, **values: str) -> list[str]:
    file = "gz-sim" + re.sub("([A-Z])", r"-\1", kind).lower() + "-system"
    lines = [f"<{tag}>{text}</{tag}>" for tag, text in values.items()]
    return _element("plugin", lines, filename=file, name=f"gz::sim::systems::{kind}")


def _values(pairs: Iterable[tuple[str, float]]) -> list[str]:
    return [f"<{tag}>{number(value)}</{tag}>" for tag, value in pairs]


def _element(tag: str, lines: list[str], **attributes: str) -> list[str]:
    opening = " ".join([tag, *(f'{key}="{text}"' for key, text in attributes.items())])
    return [f"<{opening}>", *(f"  {line}" for line in lines), f"</{tag}>"]
