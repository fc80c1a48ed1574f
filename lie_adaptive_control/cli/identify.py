"""`lie-adaptive identify LOG...`: the model of the vehicle that flew these logs."""

import argparse
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from ..errors import InvalidValueError, LogError
from ..export.files import check_outputs
from ..identification import Estimate, fit_flight
from ..logs import Log, read_logs, vehicle_file
from ..logs.atomic import write_atomically
from ..logs.checks.forces import rough_mass
from ..logs.checks.gravity import EARTH_GRAVITY, is_weightless
from ..logs.checks.log import checked, why_nothing_fits
from ..logs.recording import Progress
from ..logs.wording import listed, once_each, one_line
from ..model import Body, Flight, Vehicle
from ..model.stored import counts_lag_in
from ..report.result import Result
from ..report.table import HEADER
from ..settings import ZERO3, numbers
from .identify_flags import add_arguments, described, read_options, vehicle_of
from .terminal import print_json, print_table, progress_bar

__all__ = ["add_arguments", "run"]

# From these sizes on, reading and fitting take long enough to show their progress.
LONG_BYTES, LONG_STATES = 5_000_000, 20_000
# Of the mass that a hull in water shows, about this share is its own.
_RIGID_SHARE = 0.6
_CLOCK_FACTOR = numbers(1, at_least=1e-3, at_most=1e3)


def run(arguments: argparse.Namespace) -> None:
    """Check everything that was asked for, and only then start on the logs."""
    given, paths = described(arguments), arguments.logs
    options, outputs = read_options(arguments, given), _outputs(arguments)
    clock = arguments.clock_factor and _CLOCK_FACTOR("--clock-factor", arguments.clock_factor)
    check_outputs({flag: path for flag, (path, _) in outputs.items()}, paths, arguments.vehicle)

    with _progress("Reading", sum(map(_size, paths)) > LONG_BYTES) as progress:
        logs = read_logs(paths, options, progress)
    result = _identify(logs, given, clock or None, " ".join(map(str, paths[:3])))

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


def _identify(logs: list[Log], given: dict[str, Any], clock: float | None, where: str) -> Result:
    if any(log.vehicle != logs[0].vehicle for log in logs if log.vehicle and logs[0].vehicle):
        raise LogError(one_line(f"{where}: the logs place the rotors differently; give --vehicle"))
    if len({log.flight.thrusts is None for log in logs}) > 1:
        raise LogError(
            one_line(f"{where}: some logs hold thrusts and some a wrench; give one kind")
        )
    read, given = logs, {**logs[0].vehicle, **given}
    vehicle, weighed = vehicle_of(given), bool(given.get("mass_is_weighed"))
    logs, doubts = map(list, zip(*(checked(log, vehicle, given, clock) for log in logs)))
    if vehicle.medium != "vacuum" and "gravity" not in given:
        # Only a body in air that plainly floats, as in a space station, is not on Earth.
        thrusters = vehicle.thrusters
        if vehicle.medium == "water" or not all(
            is_weightless(log.flight, thrusters) for log in logs
        ):
            return _identify(read, given | {"gravity": EARTH_GRAVITY}, clock, where)
    flights = [log.flight for log in logs]
    doubt = "".join(once_each({log.name: [each] for log, each in zip(logs, doubts) if each})[:1])
    remarks = once_each({log.name: log.warnings for log in logs})

    def failure(cause: str) -> LogError:
        return LogError(one_line(" ".join(filter(None, [f"{where}: {cause}.", doubt, *remarks]))))

    try:
        prior = _prior(given, vehicle, flights)
        estimate = _fit("Fitting", flights, prior, vehicle.gravity, weighed)
        if estimate.misfit and prior and vehicle.medium == "water" and "mass" not in given:
            # Forces that the model lacks, as of a tether, make the rough mass too large.
            lighter = vehicle_of(given | {"mass": 0.5 * prior.mass})
            if not (again := _fit("Fitting again", flights, lighter, vehicle.gravity)).misfit:
                prior, estimate = lighter, again
    except InvalidValueError as error:
        raise failure(f"the fit found no physical body ({error})") from error
    if not (estimate.samples or estimate.misfit):
        raise failure(f"there is nothing to fit: {why_nothing_fits(flights)}")
    if estimate.misfit and len(logs) > 1:
        alone = (_fit(f"Fitting {log.name}", [log.flight], prior, vehicle.gravity) for log in logs)
        masses = [
            each.body.mass
            for each in takewhile(lambda each: each.samples and not each.misfit, alone)
        ]
        if len(masses) == len(logs):
            each = listed([f"{log.name} {mass:.3g} kg" for log, mass in zip(logs, masses)], 10)
            estimate = replace(
                estimate, misfit=f"each log fits alone ({each}), but not as one body"
            )
    longest = max(logs, key=lambda log: len(log.flight))
    return Result(
        name=longest.name,
        source=longest.source,
        flight=longest.flight,
        others=[each for each in flights if each is not longest.flight],
        gravity=vehicle.gravity,
        prior=prior,
        given=given,
        estimate=estimate,
        doubt=doubt,
        remarks=remarks,
        readings=list(dict.fromkeys(reading for log in logs for reading in log.readings)),
    )


def _fit(
    label: str, flights: list[Flight], prior: Body | None, gravity: float, weighed: bool = False
) -> Estimate:
    with _progress(label, sum(map(len, flights)) > LONG_STATES) as progress:
        return fit_flight(flights, prior, gravity, progress, weighed)


def _prior(given: dict[str, Any], vehicle: Vehicle, flights: list[Flight]) -> Body | None:
    """What was not given comes from the forces in water, and from a first fit for a bare body."""
    if vehicle.medium == "water" and "mass" not in given:
        mass = rough_mass(flights, vehicle.thrusters)
        return vehicle_of(given | {"mass": _RIGID_SHARE * mass}) if mass else vehicle
    if not counts_lag_in(vehicle) or {"mass", "inertia"} <= given.keys():
        return vehicle
    parts = {name: given[name] for name in ("mass", "inertia", "center_of_mass") if name in given}
    if not parts:
        return None
    body = _fit("Completing the nominal body", flights, None, vehicle.gravity).body
    found: dict[str, Any] = {"mass": body.mass, "inertia": body.inertia, "center_of_mass": ZERO3}
    return vehicle.with_body(Body(**found | parts))


def _outputs(arguments: argparse.Namespace) -> dict[str, tuple[Path, Callable[[Result], str]]]:
    """For each file that was asked for, its flag, its path and what gives its text."""
    outputs: dict[str, tuple[Path, Callable[[Result], str]]] = {}
    if arguments.urdf:
        outputs["--urdf"] = arguments.urdf, Result.as_urdf
    if arguments.sdf:
        outputs["--sdf"] = arguments.sdf, lambda result: result.as_sdf(arguments.sdf.stem)
    if arguments.params:
        kept = vehicle_file.beside_the_model(arguments.vehicle) if arguments.vehicle else None
        outputs["--params"] = arguments.params, lambda result: result.as_parameters(kept)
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
    """The bytes in a file or in a folder."""
    log = log.parent if log.name == "metadata.yaml" else log
    files = log.iterdir() if log.is_dir() else [log]
    return sum(file.stat().st_size for file in files if file.is_file())


def _print(result: Result) -> None:
    print(result.summary, *result.readings, sep="\n")
    for title, rows in result.tables():
        print("", *filter(None, [title]), sep="\n")
        width = len(HEADER) if any(row[-1] for row in rows) else len(HEADER) - 1
        print_table(HEADER[:width], [row[:width] for row in rows])
    paragraphs = [
        result.findings,
        [f"Warning: {warning}" for warning in result.warnings],
        [f"Next: {step}" for step in result.advice],
    ]
    for lines in filter(None, paragraphs):
        print("", *lines, sep="\n")
