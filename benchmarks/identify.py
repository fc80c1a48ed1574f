"""Time and memory of `lie-adaptive identify` on long logs, and its results on other people's.

    python benchmarks/identify.py [--minutes 10] [--formats CSV ULog ...] [--long CSV ...]
    LIE_OTHER_LOGS=FOLDER python benchmarks/identify.py --others

Each run has a process of its own. It needs Linux, and about 2 GB in the temporary folder.
"""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import common
import numpy as np
import other_logs
from bag_files import Recorder
from log_files import DATA, EPOCH, NAMES, ten
from log_vehicles import save_vehicle, thrust_flight, thrust_header
from test_logs_dialects import ODOM_FIELDS
from ulog_files import px4_topics, rotor_parameters, save_ulog

from lie_adaptive_control.logs import BagWriter
from lie_adaptive_control.logs.csv.reader import MAX_CSV_BYTES
from lie_adaptive_control.logs.ulog.reader import MAX_ULOG_BYTES

RATE, FLOWN_SECONDS = 200, 600.0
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
    cpu_seconds: float
    megabytes: float
    result: dict[str, Any]
    err: str


def identify(*arguments: object) -> Run:
    command = [sys.executable, "-c", COMMAND, "identify", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=common.ROOT)
    seconds, kibibytes = map(float, done.stderr.split()[-2:])
    return Run(seconds, kibibytes * 1024 / 1e6, json.loads(done.stdout or "{}"), done.stderr)


def rov(minutes: float) -> tuple[Any, dict, np.ndarray]:
    """An ROV with eight thrusters. Longer logs repeat its flight, with a second's gap."""
    vehicle, guess, rows = thrust_flight("rov", FLOWN_SECONDS, 1 / RATE)
    laps = np.arange(round(60 * minutes * RATE)) // len(rows)
    rows = np.resize(rows, (len(laps), rows.shape[1]))
    rows[:, 0] += (FLOWN_SECONDS + 1.0) * laps
    return vehicle, guess, rows


def _text(path: Path, header: str, form: str, *columns: np.ndarray) -> Path:
    np.savetxt(path, np.column_stack(columns), form, header=header, comments="")
    return path


def _cells(count: int) -> str:
    return ",%.9g" * count


def table(folder: Path, rows: np.ndarray) -> list[Path]:
    return [_text(folder / "a.csv", thrust_header(rows), "%.3f" + _cells(21), rows)]


def plotjuggler(folder: Path, rows: np.ndarray) -> list[Path]:
    """A row for each message, with the covariances."""
    names = [f"/odom/{field}" for field in ODOM_FIELDS]
    names += [f"/odom/{part}/covariance[{i}]" for part in ("pose", "twist") for i in range(21)]
    names += [f"/cmd_thrust/thruster{i}/effort" for i in range(8)]
    form = "%.3f" + _cells(13) + ",0.000000" * 42 + "," * 8 + "\n%.3f" + "," * 55 + _cells(8)
    header = ",".join(["__time", *names])
    return [_text(folder / "a.csv", header, form, rows[:, :14], rows[:, 0], rows[:, 14:])]


def rostopic(folder: Path, rows: np.ndarray) -> list[Path]:
    stamps, start = EPOCH + 1e9 * rows[:, [0, 0]], "%time,field.header.stamp"
    states = "".join(f",field.{field}".replace("/", ".") for field in ODOM_FIELDS)
    efforts = "".join(f",field.effort{i}" for i in range(8))
    return [
        _text(folder / "a.csv", start + states, "%d,%d" + _cells(13), stamps, rows[:, 1:14]),
        _text(folder / "b.csv", start + efforts, "%d,%d" + _cells(8), stamps, rows[:, 14:]),
    ]


def echo(folder: Path, rows: np.ndarray) -> list[Path]:
    stamps, zeros = np.column_stack(divmod(np.rint(1e9 * rows[:, 0]), 1e9)), ",0.0" * 36
    odometry = "%d,%d,odom,base_link" + _cells(7) + zeros + _cells(6) + zeros
    efforts = "%d,%d,base_link" + ",thruster" * 8 + ",," + _cells(8)
    return [
        _text(folder / "a.csv", "", odometry, stamps, rows[:, 1:14]),
        _text(folder / "b.csv", "", efforts, stamps, rows[:, 14:]),
    ]


def ulog(folder: Path, rows: np.ndarray) -> list[Path]:
    thrusters = rov(1)[0].thrusters
    return [
        save_ulog(folder / "a.ulg", px4_topics(rows, thrusters.max), rotor_parameters(thrusters))
    ]


def ulog2csv(folder: Path, rows: np.ndarray) -> list[Path]:
    paths = []
    for topic, fields in px4_topics(rows, rov(1)[0].thrusters.max).items():
        names = [
            f"{name}[{i}]" if values.ndim == 2 else name
            for name, values in fields.items()
            for i in range(values[0].size)
        ]
        form = "%d" + _cells(len(names) - 1)
        paths.append(_text(folder / f"a_{topic}_0.csv", ",".join(names), form, *fields.values()))
    return paths


def bag(state: str, thrusts: str) -> Callable[[Path, np.ndarray], list[Path]]:
    def save(folder: Path, rows: np.ndarray) -> list[Path]:
        made = Recorder(rows)
        kinds: dict[str, Callable] = {
            "/odom": made.odometry,
            "/tf": lambda row: made.make("tf2_msgs/TFMessage", [made.transform(row)]),
            "/cmd_thrust": made.joint_state,
            "/thrusts": lambda row: made.array(row[14:]),
        }
        for i in range(8):
            kinds[f"/thruster{i}"] = lambda row, i=i: made.make("std_msgs/Float64", row[14 + i])
        topics = [topic for topic in kinds if topic == state or topic.startswith(thrusts)]
        with BagWriter(folder / "bag") as writer:
            for row in rows:
                for topic in topics:
                    message = kinds[topic](row)
                    data = made.store.serialize_cdr(message, message.__msgtype__)
                    writer.write(topic, message.__msgtype__, EPOCH + round(1e9 * row[0]), data)
        return [folder / "bag"]

    return save


FORMATS = {
    "CSV": table,
    "PlotJuggler": plotjuggler,
    "rostopic": rostopic,
    "echo": echo,
    "ULog": ulog,
    "ulog2csv": ulog2csv,
    "bag": bag("/odom", "/cmd_thrust"),
    "bag-tf-array": bag("/tf", "/thrusts"),
    "bag-8-topics": bag("/odom", "/thruster"),
}


def measure(name: str, minutes: float) -> Run:
    vehicle, guess, rows = rov(minutes)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run = identify(*FORMATS[name](folder, rows), "--vehicle", save_vehicle(folder, guess))
    if not run.result:
        sys.exit(run.err)
    true = vehicle.generalized_inertia.diagonal() / vehicle.gains.mean()
    errors = np.diag(run.result["generalized_inertia"]) / true - 1.0
    label = f"{name}, {minutes:g} min"
    common.report(f"{label}: CPU time, s", run.cpu_seconds)
    common.report(f"{label}: peak memory, MB", run.megabytes)
    common.report(f"{label}: largest error on the diagonal of J, %", 100 * np.abs(errors).max())
    return run


def refusals() -> None:
    """Sparse files, just above each limit."""
    for name, start, limit in (("a.csv", NAMES, MAX_CSV_BYTES), ("a.ulg", "ULog", MAX_ULOG_BYTES)):
        with TemporaryDirectory() as scratch, (Path(scratch) / name).open("w") as stream:
            stream.write(start + "\n")
            stream.truncate(limit + 1)
            run = identify(stream.name)
        if "the limit" not in run.err:
            sys.exit(f"{name} was not refused for its size: {run.err}")
        common.report(f"{name} above the size limit: CPU time to refuse, s", run.cpu_seconds)


def halves(label: str, values: Callable, first: list, second: list) -> None:
    """How far the results of two halves lie apart, in standard deviations of their difference."""
    results = [identify(*half).result for half in (first, second)]
    apart = np.abs(values(results[0]) - values(results[1]))
    apart /= np.hypot(*(values(each["stddev"]) for each in results))
    print(label, *(each["misfit"] or "" for each in results), np.round(apart, 1))


def others() -> None:
    np.set_printoptions(precision=3, linewidth=150)
    with TemporaryDirectory() as scratch:
        iris = save_vehicle(Path(scratch), other_logs.IRIS)
        result = identify(other_logs.ETH, "--vehicle", iris).result
    for row, values in (("ETH: mass, ixx, iyy, izz", result), ("stddev", result["stddev"])):
        print(row, ten(values)[[0, 4, 7, 9]])

    def diagonal(values: dict) -> np.ndarray:
        return np.append(np.diag(values["generalized_inertia"]), values["net_buoyancy"])

    water = ["--medium", "water", "--axes", "ned"]
    result = identify(other_logs.TARTAN, *water).result
    print("Tartan: J, net buoyancy", diagonal(result), "stddev", diagonal(result["stddev"]))
    print("explained", np.array(result["explained"]), result["misfit"] or "")
    for name, sets in {
        "": (range(8), range(8, 16)),
        ", odd and even": (range(0, 16, 2), range(1, 16, 2)),
    }.items():
        pairs = [other_logs.tartan_pairs(each) + water for each in sets]
        halves(f"Tartan's halves{name}:", diagonal, *pairs)
    for name, middle in (("brushless_figure_eight", 3.15), ("brushed_yaw_spin", 10.85)):
        log = [DATA / "flights" / f"{name}.csv", "--gravity", 9.81]
        result = identify(*log).result
        print(name, ten(result)[[0, 4, 7, 9]], "stddev", ten(result["stddev"])[[0, 4, 7, 9]])
        halves("its halves:", ten, [*log, "--end", middle], [*log, "--start", middle])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument("--formats", nargs="*", choices=FORMATS, default=list(FORMATS))
    parser.add_argument("--long", nargs="*", default=["CSV"], help="also at ten times the length")
    parser.add_argument("--others", action="store_true", help="see test/other_logs.py")
    arguments = parser.parse_args()
    if arguments.others:
        others()
        return
    for name in arguments.formats:
        short = measure(name, arguments.minutes)
        if name in arguments.long:
            ratio = measure(name, 10 * arguments.minutes).cpu_seconds / short.cpu_seconds
            common.report(f"{name}: ratio of the times", ratio)
    refusals()


if __name__ == "__main__":
    main()
