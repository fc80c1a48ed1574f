"""`lie-adaptive reproduce`: the paper's figures and its table, without ROS."""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from ..errors import LieAdaptiveError
from ..experiments import parallel, study
from ..experiments.monte_carlo import ESTIMATORS
from ..experiments.study import Summary
from ..experiments.table import ROWS
from ..experiments.tracking import TRACKING_ERRORS
from . import reproduce_plots
from .terminal import print_json, print_table, progress_bar

_RESULTS = "results.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("reproduction"),
        metavar="DIR",
        help=f"folder for the figures and {_RESULTS} (default: %(default)s)",
    )
    parser.add_argument(
        "--seed", type=_whole(0), default=0, help="seed of every random draw (default: %(default)s)"
    )
    parser.add_argument(
        "--runs",
        type=_whole(1),
        default=50,
        help="Monte Carlo runs; the other studies scale with it (default: %(default)s)",
    )
    parser.add_argument(
        "--jobs",
        type=_whole(1),
        default=parallel.core_count(),
        help="processes to use (default: one for each core)",
    )


def run(arguments: argparse.Namespace) -> None:
    """Run the study, save its figures and results, and print the table."""
    folder = arguments.output
    _check_writable(folder)
    with progress_bar("Reproducing the paper") as progress:
        summary = study.run(arguments.seed, arguments.runs, arguments.jobs, progress)
    (folder / _RESULTS).write_text(json.dumps(summary, allow_nan=False) + "\n")
    names = [*reproduce_plots.save_all(summary, folder), _RESULTS]
    if arguments.json:
        del summary["paths"]
        print_json({**summary, "files": [str(folder / name) for name in names]})
        return
    _print_tracking(summary["tracking"])
    _print_draws(summary["thompson"])
    _print_identification(summary["convergence"])
    print(f"\nSaved in {folder}: {', '.join(names)}")


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {least} up, not {text!r}"
            )
        return int(text)

    return parse


def _check_writable(folder: Path) -> None:
    """Fail before the study, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise LieAdaptiveError(f"cannot write into the folder {folder}: {reason}") from None


def _print_tracking(rows: Summary) -> None:
    def lines() -> Iterator[list[str]]:
        for name, row in rows.items():
            counts = [str(row[key]) for key in ("diverged", "unstable")]
            yield [ROWS[name].label, *(_number(row[key]) for key in TRACKING_ERRORS), *counts]
            if row["lower_quartile"] != row["upper_quartile"]:
                low, high = row["lower_quartile"], row["upper_quartile"]
                spans = (f"{_number(low[k], 2)}..{_number(high[k], 2)}" for k in TRACKING_ERRORS)
                yield ["  quartiles", *spans, "", ""]
            if row["printed"]:
                yield ["  as printed", *(f"{value:g}" for value in row["printed"].values()), "", ""]

    print(f"Table I: mean tracking errors, median of {_runs(rows['paper'])}\n")
    print_table(["method", *TRACKING_ERRORS, "diverged", "unstable"], lines())


def _print_draws(draws: Summary) -> None:
    print(f"\nTS: {draws['draws']} draws, {draws['unstable']} of them unstable\n")
    rows = [
        [f"{key} %", *map(_number, each.values())] for key, each in draws["percentiles"].items()
    ]
    places = [f"{100 * share:.0f} %" for share in draws["at_most_printed"].values()]
    print_table(["percentile", *TRACKING_ERRORS], [*rows, ["that of the printed draw", *places]])


def _print_identification(curves: Summary) -> None:
    print(f"\nIdentification at N = {curves['sizes'][-1]}, median of {_runs(curves)}\n")
    keys = ("e_Ib", "e_m", "seconds")
    rows = [[name, *(_number(curves[name][k]["median"][-1]) for k in keys)] for name in ESTIMATORS]
    print_table(["method", *keys], rows)


def _runs(part: Summary) -> str:
    return "1 run" if part["runs"] == 1 else f"{part['runs']} runs"


def _number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "inf"
    if value < 1e-3:
        return f"{value:.1e}".replace("e-0", "e-")
    return f"{value:.{digits}g}"
