"""The flags of `lie-adaptive identify`, and what they say together with a vehicle file."""

import argparse
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..errors import InvalidValueError, LogError
from ..logs import ReadOptions, vehicle_file
from ..logs.options import CHOICES
from ..model import Body, Vehicle
from ..model.body import PAPER_BODY
from ..model.term import MEDIA
from ..settings import NOT_NEGATIVE, POSITIVE, AdaptiveSettings, numbers

# The settings that each medium has no use for.
_NOT_IN_AIR = ("added_mass", "buoyancy", "center_of_buoyancy")
_FOREIGN = {"vacuum": (*_NOT_IN_AIR, "drag_linear", "drag_quadratic"), "air": _NOT_IN_AIR}
# The longest side of a typical vehicle of 1 kg, m.
_TYPICAL_SIZE = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.usage = "%(prog)s LOG... [options]"
    # Before Python 3.14, argparse takes -1e-3 and -1,0,0 for flags.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    about = "bags, ULog or CSV files of one vehicle; states and commands may lie apart"
    parser.add_argument("logs", type=Path, nargs="+", metavar="LOG", help=about)

    about = "Optional, and in FLU axes. A flag wins over the file."
    add = parser.add_argument_group("the vehicle", about).add_argument
    add("--vehicle", type=Path, metavar="FILE", help="a ROS parameter file, as the nodes read it")
    add(
        "--medium",
        choices=MEDIA,
        help="air adds drag, water added mass and buoyancy too; both imply 9.81 m/s^2",
    )
    add("--gravity", metavar="G", help="m/s^2 (default: 0, but see --medium)")
    add("--mass", metavar="M", help="nominal, kg")
    add("--mass-is-weighed", action="store_true", help="take it as exact, and find the thrust")
    add("--inertia", nargs="+", metavar="I", help="ixx ixy ixz iyy iyz izz, kg m^2, as in URDF")
    add("--center-of-mass", nargs="+", metavar="C", help="x y z, m")
    add("--sensor-position", nargs="+", metavar="P", help="x y z of the odometry's frame, m")
    add("--sensor-rotation", nargs="+", metavar="R", help="its roll pitch yaw in rad, or x y z w")

    about = "What is not given is found from the log, and reported."
    add = parser.add_argument_group("the log", about).add_argument
    add("--start", type=float, metavar="S", help="first time to use, s from the first state")
    add("--end", type=float, metavar="S", help="last time to use, likewise")
    add("--odom-topic", metavar="TOPIC", help="with the pose; /tf:FRAME names the body's frame")
    add("--twist-topic", metavar="TOPIC", help="with the twist, if that lies apart")
    add("--wrench-topic", metavar="TOPIC", help="with the wrench")
    add("--thrust-topic", action="append", metavar="TOPIC[:FIELD],...", help="in order; * matches")
    add("--columns", action="append", metavar="OURS=THEIRS,...", help="CSV names, as in t=time")
    add("--clock-factor", metavar="F", help="seconds of motion in each second of the stamps")
    for name, summary in {
        "axes": "ENU/FLU (default) or NED/FRD",
        "twist_frame": "mixed: linear in the world frame, angular in the body's",
        "time_unit": "of a CSV file",
        "angle_unit": "of roll, pitch and yaw",
        "quaternion_order": "in a CSV file",
        "command_unit": "of the thrusts: newtons, or that of the vehicle's curve",
    }.items():
        add("--" + name.replace("_", "-"), choices=CHOICES[name], help=summary)

    add = parser.add_argument_group("files to write").add_argument
    add("--urdf", type=Path, metavar="FILE", help="a URDF <inertial> block")
    add("--sdf", type=Path, metavar="FILE", help="a model for Gazebo")
    add("--params", type=Path, metavar="FILE", help="a vehicle file for the nodes")
    add("--report", type=Path, metavar="FILE", help="an HTML page that checks the fit")


def described(arguments: argparse.Namespace) -> dict[str, Any]:
    """What the vehicle file and the flags say, as keywords of the identifier's settings."""
    given: dict[str, Any] = {}
    for name, flag, check in (
        ("gravity", "gravity", NOT_NEGATIVE),
        ("mass", "mass", POSITIVE),
        ("center_of_mass", "center_of_mass", numbers(3)),
        ("inertia", "inertia", numbers(6, 9)),
        ("odom_sensor_position", "sensor_position", numbers(3)),
        ("odom_sensor_rotation", "sensor_rotation", numbers(3, 4)),
    ):
        if (value := getattr(arguments, flag)) is not None:
            text = value if isinstance(value, str) else " ".join(value)
            given[name] = check("--" + flag.replace("_", "-"), text)
    if "inertia" in given:
        try:
            Body(PAPER_BODY.mass, given["inertia"])
        except InvalidValueError as error:
            raise InvalidValueError("--inertia", error.value, error.requirement) from None
    flags = {"axes": arguments.axes, "odom_twist_frame": arguments.twist_frame}
    flags |= {"medium": arguments.medium, "mass_is_weighed": arguments.mass_is_weighed}
    given |= {name: value for name, value in flags.items() if value}

    keywords = vehicle_file.read(arguments.vehicle, "identifier") if arguments.vehicle else {}
    for name in _FOREIGN.get(arguments.medium, ()):
        keywords.pop(name, None)
    keywords |= given
    if keywords.get("mass_is_weighed") and "mass" not in keywords:
        raise LogError("a weighed mass needs its value: give --mass, or mass in the vehicle file")
    return keywords


def vehicle_of(keywords: dict[str, Any]) -> Vehicle:
    """The nominal vehicle. What the keywords leave open is typical of its mass."""
    known = {entry.name for entry in fields(AdaptiveSettings)}
    given = {name: value for name, value in keywords.items() if name in known}
    if not given.keys() & {"size", "thrusters_positions", "thrusters_matrix"}:
        given["size"] = _TYPICAL_SIZE * given.get("mass", PAPER_BODY.mass) ** (1 / 3)
    return AdaptiveSettings(**given).vehicle


def read_options(arguments: argparse.Namespace, keywords: dict[str, Any]) -> ReadOptions:
    """How to read the logs."""
    columns: dict[str, str] = {}
    for text in arguments.columns or []:
        # A comma that is not followed by `name=` is part of the file's name for a column.
        for pair in re.split(r",(?=\s*\w+\s*=)", text.rstrip(",")):
            ours, _, theirs = (part.strip() for part in pair.partition("="))
            if not (ours and theirs):
                raise InvalidValueError("--columns", pair, "takes pairs such as t=time,x=pos_x")
            if columns.setdefault(ours.lower(), theirs) != theirs:
                raise InvalidValueError("--columns", text, f"must name one column for {ours}")
    return ReadOptions(
        state_topic=arguments.odom_topic,
        twist_topic=arguments.twist_topic,
        wrench_topic=arguments.wrench_topic,
        thrust_topics=" ".join(arguments.thrust_topic or []).replace(",", " ").split(),
        columns=columns,
        time_unit=arguments.time_unit,
        angle_unit=arguments.angle_unit,
        quaternion_order=arguments.quaternion_order,
        command_unit=arguments.command_unit,
        start=arguments.start,
        end=arguments.end,
        twist_frame=keywords.get("odom_twist_frame", "body"),
        axes=keywords.get("axes", "enu"),
        thrusters=vehicle_of(keywords).thrusters,
        is_checked=True,
    )
