"""CSV files as people save them."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from log_files import (
    DATA,
    EPOCH,
    NAMES,
    STEP,
    assert_flight,
    csv_text,
    needs_data,
    refusal,
    save_csv,
    table,
    warned,
)

from lie_adaptive_control.logs import ReadOptions, read_log
from lie_adaptive_control.logs.csv import reader as csv_reader

ROWS = table()
CLEAN = csv_text(ROWS)
UNITS = "s,m,m,m,1,1,1,1,m/s,m/s,m/s,rad/s,rad/s,rad/s,N,N,N,N m,N m,N m"


def quoted(text, separator=","):
    return re.sub(f"[^{separator}\n]+", lambda cell: f'"{cell[0]}"', text)


def with_cell(row, column, text):
    cells = ROWS.tolist()
    cells[row][column] = text
    return csv_text(cells)


def with_times(times, header=NAMES):
    return csv_text([[time, *row[1:]] for time, row in zip(times, ROWS.tolist())], header)


SPELLINGS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "space after commas": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": quoted(CLEAN).replace(".", ","),
    "quotes": quoted(CLEAN),
    "capitals": CLEAN.upper(),
    "reversed": csv_text(ROWS[:, ::-1], ",".join(NAMES.split(",")[::-1])),
    "unnamed index": csv_text([[7, *row] for row in ROWS], f",{NAMES}"),
    "remarks": csv_text([[*row, '"a, b"', 3] for row in ROWS], f"{NAMES},remark,T"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "title": f'sep=,\nFlight 3; "x, y, z\n\n{CLEAN}',
    "commented header": f"# {CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n\n  \n" + "," * 19 + "\n"),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "zero bytes at the end": CLEAN + "\0" * 99,
    "row of units": CLEAN.replace(NAMES, f"{NAMES}\n{UNITS}"),
    "row of dashes": CLEAN.replace(NAMES, NAMES + "\n-" + ",-" * 19),
    "units in brackets": csv_text(
        ROWS, ",".join(map("{} [{}]".format, NAMES.split(","), UNITS.split(",")))
    ),
    "stated milliseconds": with_times(range(0, 600, 10), f"t (ms){NAMES[1:]}"),
    "seconds since 1970": with_times(f"1700000000.{row:02}1234567" for row in range(60)),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_does_not_change_the_flight(tmp_path, spelling):
    log = read_log(save_csv(tmp_path, SPELLINGS[spelling]))
    assert_flight(log.flight, ROWS)
    assert log.warnings == []


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_mapped_names(tmp_path, encoding):
    path = save_csv(tmp_path, CLEAN.replace("t,x,y,z", "Zeit,x,y,Höhe"), encoding)
    assert_flight(read_log(path, ReadOptions(columns={"t": "zeit", "z": "Höhe"})).flight, ROWS)


def test_a_title_in_another_code_page(tmp_path):
    assert_flight(read_log(save_csv(tmp_path, f"飛行記録\n{CLEAN}", "shift_jis")).flight, ROWS)


@pytest.mark.parametrize(
    ("first", "step", "unit"),
    [
        (EPOCH, STEP, "ns"),
        (0, STEP, "ns"),
        (17 * 10**11, STEP, "ns"),
        (5, 10**4, "us"),
        (0, 10, "ms"),
    ],
)
def test_an_inferred_unit_of_time_is_reported(tmp_path, first, step, unit):
    log = read_log(save_csv(tmp_path, with_times(first + step * row for row in range(60))))
    assert_flight(log.flight, ROWS)
    assert warned(log, f"in {unit}, which gives 100 rows a second")


@pytest.mark.parametrize(("step", "choices"), [(1, "s or ms"), (200, "ms or us")])
def test_an_ambiguous_unit_of_time_needs_the_flag(tmp_path, step, choices):
    path = save_csv(tmp_path, with_times(range(0, 60 * step, step)))
    assert refusal(path).endswith(f"--time-unit {choices}")
    assert read_log(path, ReadOptions(time_unit="ms")).flight.times[1] == step / 1000


def test_poses_alone(tmp_path):
    header = NAMES.replace("vx,vy,vz,wx,wy,wz,", "")
    log = read_log(save_csv(tmp_path, csv_text(np.delete(ROWS, range(8, 14), axis=1), header)))
    assert_flight(log.flight, ROWS, twists=False)
    assert log.source == "poses and wrenches from flight.csv"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("vx,vy,vz,wx,wy,wz", "a,b,c,d,e,f"), "--columns"),
        (csv_text([[*row[:8], *[""] * 6, *row[14:]] for row in ROWS]), "No twist holds a number"),
    ],
)
def test_an_unused_twist_is_reported(tmp_path, text, words):
    log = read_log(save_csv(tmp_path, text))
    assert_flight(log.flight, ROWS, twists=False)
    assert warned(log, words)


@pytest.mark.parametrize("cell", ["", "nan", "-inf", "n/a", "#DIV/0!"])
def test_cells_without_a_value(tmp_path, cell):
    log = read_log(save_csv(tmp_path, with_cell(9, 2, cell)))
    assert log.flight.positions[8:10, 0].tolist() == [8, 10]
    assert warned(log, "Dropped 1 state with a value that is missing")
    log = read_log(save_csv(tmp_path, with_cell(9, 15, cell)))
    assert np.isnan(log.flight.wrenches).sum(axis=1).tolist() == [0] * 9 + [6] + [0] * 50
    assert warned(log, "Marked 1 wrench as unknown")
    log = read_log(save_csv(tmp_path, with_cell(9, 0, cell)))
    assert_flight(log.flight, np.delete(ROWS, 9, axis=0))


def test_a_wrench_at_a_lower_rate_holds(tmp_path):
    rows = [row if index % 3 == 0 else [*row[:14], *[""] * 6] for index, row in enumerate(ROWS)]
    log = read_log(save_csv(tmp_path, csv_text(rows)))
    assert len(log.flight) == 60
    assert log.flight.wrenches[:, 3].tolist() == list(range(0, 60, 3))
    assert warned(log, "wrench cells are empty in 40 rows")


def test_skipped_rows_are_reported(tmp_path):
    log = read_log(save_csv(tmp_path, f"{CLEAN}{NAMES}\n0.6,60,0.1"))
    assert_flight(log.flight, ROWS)
    assert warned(log, "1 row of text, first on line 62")
    assert warned(log, "1 row with too few cells, first on line 63")


REFUSED = {
    "the file is empty": "",
    "no header row": CLEAN.partition("\n")[2],
    "no rows of numbers": NAMES,
    "1 usable state": csv_text(ROWS[:1]),
    "binary file": "PK\3\4\0\0" * 9,
    "--columns t=NAME": "when" + CLEAN[1:],
    "no column is named wz": CLEAN.replace("wz", "r"),
    "columns 2, 21 are all named x": csv_text([[*row, 0] for row in ROWS], f"{NAMES},x"),
    "line 5, column y: 'about 3' is not a number": with_cell(3, 2, "about 3"),
    "'1_0' is not a number": with_cell(3, 2, "1_0"),
    "'12:00:01' is not a number": with_cell(0, 0, "12:00:01"),
    "'1,234' on line 5": with_cell(3, 2, '"1,234"'),
    "line 5 has 21 cells and the header has 20": with_cell(3, 2, "1,5"),
    "not valid CSV": with_cell(3, 2, '"1'),
    "gives x the unit 'ft'": CLEAN.replace("t,x,", "t,x [ft],"),
    "gives wx the unit 'rev/s'": SPELLINGS["row of units"].replace("rad", "rev"),
    "gives t the unit 'min'": "t [min]" + CLEAN[1:],
    "every wrench": csv_text([[*r[:18], *np.roll([np.nan, 0], i)] for i, r in enumerate(ROWS)]),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_refusal_names_the_cause(tmp_path, words):
    assert words in refusal(save_csv(tmp_path, REFUSED[words]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": {"heading": "psi"}}, "OURS is one of"),
        ({"columns": {"x": "east"}}, "no column is named east"),
        ({"time_unit": "h"}, "--time-unit must be"),
        ({"axes": "nwu"}, "--axes must be"),
        ({"twist_frame": "map"}, "--twist-frame must be"),
        ({"start": 2.0, "end": 1.0}, "before --end"),
        ({"start": float("nan")}, "got nan"),
        ({"start": 5.0}, "the log lasts 0.59 s"),
    ],
)
def test_bad_options(tmp_path, options, words):
    assert words in refusal(save_csv(tmp_path, CLEAN), **options)


def test_missing_and_oversized_files(tmp_path, monkeypatch):
    assert "no such file" in refusal(tmp_path / "absent\n.csv")
    monkeypatch.setattr(csv_reader, "MAX_CSV_BYTES", 1000)
    assert "the limit for CSV is 1,000" in refusal(save_csv(tmp_path, CLEAN))


def test_progress_rises_to_one(tmp_path):
    rows, fractions = table(1200), []
    log = read_log(save_csv(tmp_path, csv_text(rows)), progress=fractions.append)
    assert log.flight.positions[:, 0].tolist() == list(range(1200))
    assert fractions == sorted(fractions) and 0 < fractions[0] < 0.6 and fractions[-1] == 1


def test_only_bags_need_rosbags(tmp_path):
    script = """
import sys
sys.modules.update(rosbags=None, ruamel=None, rclpy=None)
from lie_adaptive_control.logs import BagWriter, read_log
print(len(read_log(sys.argv[1] + "/flight.csv").flight))
for use in (read_log, BagWriter):
    try:
        use(sys.argv[1] + "/a.mcap")
    except Exception as error:
        print(repr(error))
"""
    save_csv(tmp_path, CLEAN)
    (tmp_path / "a.mcap").write_text("any")
    command, root = [sys.executable, "-c", script, str(tmp_path)], Path(__file__).parents[1]
    count, *errors = subprocess.check_output(command, cwd=root, text=True).splitlines()
    assert count == "60"
    assert [bool(re.match("LogError.*pip install", error)) for error in errors] == [True, True]


@needs_data
def test_a_real_flight():
    path = DATA / "flights" / "brushless_figure_eight.csv"
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    rows[:, 4:8] /= np.linalg.norm(rows[:, 4:8], axis=1, keepdims=True)
    assert_flight(read_log(path).flight, rows)


@pytest.mark.parametrize("name", ["z", "wx", "tz"])
def test_an_empty_column_is_named(tmp_path, name):
    rows = table().astype(object)
    rows[:, NAMES.split(",").index(name)] = ""
    assert f"no row has a number for {name};" in refusal(save_csv(tmp_path, csv_text(rows)))
