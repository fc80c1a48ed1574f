"""Time and memory of `lie-adaptive identify` on long logs, each run in a process of its own.

    python benchmarks/identify.py [--minutes 10]

It needs Linux, and about 1 GB in the temporary folder.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import common
import numpy as np
from log_files import BODY, NAMES, flight_messages, flown, ten

from lie_adaptive_control.logs import BagWriter
from lie_adaptive_control.logs.bag.reader import MAX_BAG_MESSAGES
from lie_adaptive_control.logs.csv.reader import MAX_CSV_BYTES

RATE, GRAVITY = 200, 9.81
# The peak that `wait4` reports for a child includes its parent's, so the child reads its own.
COMMAND = """
import sys, time
from lie_adaptive_control.cli.main import main
code = main(sys.argv[1:])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time(), peak.split()[1], file=sys.stderr)
sys.exit(code)
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    out: str
    err: str


def identify(log: Path, *flags: str) -> Run:
    command = [sys.executable, "-c", COMMAND, "identify", str(log), "--json", *flags]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, cwd=common.ROOT)
    seconds = time.perf_counter() - start
    cpu_seconds, kibibytes = map(float, done.stderr.split()[-2:])
    return Run(seconds, cpu_seconds, kibibytes * 1024 / 1e6, done.stdout, done.stderr)


def save(folder: Path, rows: np.ndarray) -> dict[str, Path]:
    """The same flight as a CSV file and as a bag."""
    paths = {"CSV": folder / f"{len(rows)}.csv", "MCAP": folder / f"{len(rows)}_bag"}
    np.savetxt(paths["CSV"], rows, "%.12g", ",", header=NAMES, comments="")
    with BagWriter(paths["MCAP"]) as bag:
        for first in range(0, len(rows), 10_000):
            for message in flight_messages(rows[first : first + 10_000]):
                bag.write(*message)
    return paths


def measure(name: str, log: Path, seconds: str, megabytes: str, *flags: str) -> Run:
    run = identify(log, "--gravity", str(GRAVITY), *flags)
    if not run.out:
        sys.exit(run.err)
    result = json.loads(run.out)
    common.report(f"{name}: time, s", run.seconds, seconds)
    common.report(f"{name}: CPU time, s", run.cpu_seconds)
    common.report(f"{name}: peak memory, MB", run.megabytes, megabytes)
    common.report(f"{name}: largest error, SI", np.abs(ten(result) - BODY.parameters).max())
    for warning in result["warnings"]:
        print(f"{name}: {warning}")
    return run


def refusals(folder: Path) -> None:
    """Just above each limit. The CSV file is sparse, and the bag repeats its two messages."""
    table = folder / "large.csv"
    with table.open("w") as stream:
        stream.write(NAMES + "\n")
        stream.truncate(MAX_CSV_BYTES + 1)
    messages = flight_messages(flown(2)[:1])
    with BagWriter(folder / "large_bag") as bag:
        for _ in range(MAX_BAG_MESSAGES // 2 + 1):
            for message in messages:
                bag.write(*message)
    for name, log in {"CSV": table, "MCAP": folder / "large_bag"}.items():
        run = identify(log)
        if run.out or "the limit" not in run.err:
            sys.exit(f"{name} was not refused for its size: {run.err}")
        common.report(f"{name} above the size limit: time to refuse, s", run.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0, help="of the shorter log")
    parser.add_argument("--no-refusals", action="store_true", help="skip the size limits")
    arguments = parser.parse_args()
    minutes = arguments.minutes
    count = round(minutes * 60 * RATE)
    rows = flown(10 * count, GRAVITY, 1 / RATE, 0.01, reference_type="figure_eight")
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        short, long = save(folder, rows[:count]), save(folder, rows)
        for kind in short:
            first = measure(f"{kind}, {minutes:g} min", short[kind], "<= 10 for 10 min", "")
            name = f"{kind}, {10 * minutes:g} min"
            second = measure(name, long[kind], "", "<= 1000 for 100 min")
            common.report(f"{kind}: ratio of the times", second.seconds / first.seconds, "<= 12")
        report = str(folder / "report.html")
        measure(f"MCAP, {minutes:g} min, with --report", short["MCAP"], "", "", "--report", report)
        if not arguments.no_refusals:
            refusals(folder)


if __name__ == "__main__":
    main()
