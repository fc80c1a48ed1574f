"""`lie-adaptive identify LOG`: the inertial parameters of the body that flew a log."""

import argparse
import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from ..errors import InvalidValueError, LogError
from ..export.files import check_outputs
from ..geometry.frames import AXES, TWIST_FRAMES
from ..identification import Estimate, fit_flight
from ..logs import Log, ReadOptions, read_log
from ..logs.atomic import write_atomically
from ..logs.checks.gravity import gravity_doubt, with_trusted_twist
from ..logs.options import NANOSECONDS_PER
from ..logs.recording import Progress
from ..logs.wording import counted, one_line
from ..model import Body, Flight
from ..model.body import PAPER_BODY
from ..report.result import HEADER, Result
from ..settings import NOT_NEGATIVE, POSITIVE, ZERO3, numbers
from .terminal import print_json, print_table, progress_bar

# From these sizes on, reading and fitting take long enough to show their progress.
LONG_BYTES, LONG_STATES = 5_000_000, 20_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.usage = "%(prog)s LOG [options]"
    # Before Python 3.14, argparse takes -1e-3 and -1,0,0 for flags.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("log", type=Path, metavar="LOG", help="a ROS 2 or ROS 1 bag, or a CSV file")

    add = parser.add_argument_group("the flight").add_argument
    add("--gravity", default="0", metavar="G", help="m/s^2; 9.81 on Earth (default: 0)")
    add("--start", type=float, metavar="S", help="first time to use, s from the first state")
    add("--end", type=float, metavar="S", help="last time to use, likewise")
    add("--twist-frame", choices=TWIST_FRAMES, default="body", help="of the log (default: body)")
    add("--axes", choices=AXES, default="enu", help="of the log: ENU/FLU (default) or NED/FRD")
    add("--odom-topic", metavar="TOPIC", help="Odometry or PoseStamped (default: found by type)")
    add("--wrench-topic", metavar="TOPIC", help="WrenchStamped or Wrench (default: likewise)")
    add("--columns", action="append", metavar="OURS=THEIRS,...", help="CSV names, as in t=time")
    add("--time-unit", choices=tuple(NANOSECONDS_PER), help="of a CSV file (default: inferred)")

    about = "Optional, and in FLU axes. The fit leans on it where the log says little."
    add = parser.add_argument_group("a nominal body", about).add_argument
    add("--mass", metavar="M", help="kg")
    add("--inertia", nargs="+", metavar="I", help="ixx ixy ixz iyy iyz izz, kg m^2, as in URDF")
    add("--center-of-mass", nargs="+", metavar="C", help="x y z, m")

    add = parser.add_argument_group("files to write").add_argument
    add("--urdf", type=Path, metavar="FILE", help="a URDF <inertial> block")
    add("--params", type=Path, metavar="FILE", help="a ROS parameter file for the controller")
    add("--report", type=Path, metavar="FILE", help="an HTML page that checks the fit")


def run(arguments: argparse.Namespace) -> None:
    """Check everything that was asked for, and only then start on the log."""
    gravity = NOT_NEGATIVE("--gravity", arguments.gravity)
    nominal, options = _nominal_values(arguments), _read_options(arguments)
    outputs = _outputs(arguments)
    check_outputs({flag: path for flag, (path, _) in outputs.items()}, arguments.log)

    with _progress("Reading", _size(arguments.log) > LONG_BYTES) as progress:
        log = read_log(arguments.log, options, progress)
    result = _identify(arguments.log, log, options, gravity, nominal)

    # The table comes first, so that a full disk does not cost the result.
    if not arguments.json:
        _print(result)
    for path, render in outputs.values():
        write_atomically(path, render(result))
        print(one_line(f"Wrote {path}"), file=sys.stderr)
    if arguments.json:
        for warning in result.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        print_json(result.as_json())


def _identify(
    path: Path, log: Log, options: ReadOptions, gravity: float, nominal: dict[str, Any]
) -> Result:
    flight, twist_warning = with_trusted_twist(log.flight, options.twist_frame)
    remarks = [*filter(None, [twist_warning]), *log.warnings]
    doubt = gravity_doubt(flight, gravity, options.axes)

    def failure(cause: str) -> LogError:
        return LogError(one_line(" ".join(filter(None, [f"{path}: {cause}.", doubt, *remarks]))))

    try:
        prior = _nominal_body(nominal, flight, gravity)
        estimate = _fit("Fitting", flight, prior, gravity)
    except InvalidValueError as error:
        raise failure(f"the fit found no physical body ({error})") from error
    if not (estimate.samples or estimate.misfit):
        raise failure(
            f"the {counted(len(flight), 'state')} give nothing to fit; the log is too short, "
            "too full of gaps and missing wrenches, or its numbers are out of all scale"
        )
    return Result(
        name=one_line(path.absolute().name),
        source=log.source,
        flight=flight,
        gravity=gravity,
        prior=prior,
        estimate=estimate,
        doubt=doubt,
        remarks=remarks,
    )


def _fit(label: str, flight: Flight, prior: Body | None, gravity: float) -> Estimate:
    with _progress(label, len(flight) > LONG_STATES) as progress:
        return fit_flight(flight, prior, gravity, progress)


def _nominal_values(arguments: argparse.Namespace) -> dict[str, Any]:
    """The parts of a body that were given, as arguments of `Body`."""
    given: dict[str, Any] = {}
    if arguments.mass is not None:
        given["mass"] = POSITIVE("--mass", arguments.mass)
    if arguments.center_of_mass:
        given["center_of_mass"] = numbers(3)("--center-of-mass", " ".join(arguments.center_of_mass))
    if arguments.inertia:
        given["inertia"] = numbers(6, 9)("--inertia", " ".join(arguments.inertia))
        try:
            Body(PAPER_BODY.mass, given["inertia"])
        except InvalidValueError as error:
            raise InvalidValueError("--inertia", error.value, error.requirement) from None
    return given


def _nominal_body(given: dict[str, Any], flight: Flight, gravity: float) -> Body | None:
    """The prior. A mass or an inertia that was not given comes from a first fit."""
    if not given:
        return None
    if "mass" in given and "inertia" in given:
        return Body(**given)
    body = _fit("Completing the nominal body", flight, None, gravity).body
    return Body(**{"mass": body.mass, "inertia": body.inertia, "center_of_mass": ZERO3, **given})


def _read_options(arguments: argparse.Namespace) -> ReadOptions:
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
        wrench_topic=arguments.wrench_topic,
        columns=columns,
        time_unit=arguments.time_unit,
        start=arguments.start,
        end=arguments.end,
        twist_frame=arguments.twist_frame,
        axes=arguments.axes,
    )


def _outputs(arguments: argparse.Namespace) -> dict[str, tuple[Path, Callable[[Result], str]]]:
    """For each file that was asked for, its flag, its path and what gives its text."""
    outputs: dict[str, tuple[Path, Callable[[Result], str]]] = {}
    if arguments.urdf:
        outputs["--urdf"] = arguments.urdf, Result.as_urdf
    if arguments.params:
        outputs["--params"] = arguments.params, Result.as_parameters
    if arguments.report:
        # Only the page needs matplotlib. If that is missing, this is the time to find out.
        from ..report.page import page
        from ..report.validation import validate

        def report(result: Result) -> str:
            with _progress("Checking the fit", len(result.flight) > LONG_STATES) as progress:
                return page(result, validate(result, progress))

        outputs["--report"] = arguments.report, report
    return outputs


def _progress(label: str, is_long: bool) -> AbstractContextManager[Progress]:
    return progress_bar(label) if is_long else nullcontext(lambda share: None)


def _size(log: Path) -> int:
    """The bytes in a file or in the folder of a bag."""
    log = log.parent if log.name == "metadata.yaml" else log
    files = log.iterdir() if log.is_dir() else [log]
    return sum(file.stat().st_size for file in files if file.is_file())


def _print(result: Result) -> None:
    print(result.summary, end="\n\n")
    rows = result.rows()
    width = len(HEADER) if any(row[-1] for row in rows) else len(HEADER) - 1
    print_table(HEADER[:width], [row[:width] for row in rows])
    paragraphs = [
        result.outside_wrenches,
        [f"Warning: {warning}" for warning in result.warnings],
        [f"Next: {step}" for step in result.advice],
    ]
    for lines in filter(None, paragraphs):
        print("", *lines, sep="\n")
