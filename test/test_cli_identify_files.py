"""The URDF block, the parameter file and the page: what reads them, and what they never harm."""

import base64
import os
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from importlib.util import find_spec
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from log_files import BODY, csv_text, failure, flown, identified, identify, save_csv, ten

from lie_adaptive_control.control import ControllerSettings
from lie_adaptive_control.export.text import number
from lie_adaptive_control.identification import Estimate, IdentifierSettings
from lie_adaptive_control.logs import read_log
from lie_adaptive_control.model import Body, Flight
from lie_adaptive_control.report.result import Result
from lie_adaptive_control.report.validation import residual, validate, variation

pytest.importorskip("rich")
yaml = pytest.importorskip("yaml")

# Round values, which Python prints without a point, beside zeros and negative ones.
TINY = Body(1.0, (2e-05, -1e-06, 0.0, 2e-05, 1e-07, 3e-05), (0.0, -1e-05, 1.0))
ODD_NAME = "a --> <b>&\"'\n#: $x$ $(y) ${z} ]]> é--"
parameter_file, urdf_inertial = Result.as_parameters, Result.as_urdf


def result_of(body=TINY, stddev=(0.0,) * 10, misfit="", **fields):
    times = np.arange(2.0)
    flight = Flight(times, np.zeros((2, 3)), np.eye(4)[2:], None, times, np.zeros((2, 6)))
    estimate = Estimate(body=body, stddev=np.array(stddev), misfit=misfit)
    usual = {"name": "log", "source": "poses", "gravity": 10.0, "doubt": "", "remarks": []}
    return Result(**{**usual, "flight": flight, "prior": None, "estimate": estimate, **fields})


def robot(block):
    return f'<robot name="r"><link name="body">{block}</link></robot>'


@pytest.fixture
def log(tmp_path):
    return save_csv(tmp_path, csv_text(flown()))


@pytest.mark.parametrize("body", [BODY, TINY])
def test_pinocchio_reads_the_urdf_block(body):
    pinocchio = pytest.importorskip("pinocchio")
    text = robot(urdf_inertial(result_of(body, name=ODD_NAME)))
    read = pinocchio.buildModelFromXML(text, pinocchio.JointModelFreeFlyer()).inertias[1]
    np.testing.assert_allclose(
        Body(read.mass, read.inertia, read.lever).parameters, body.parameters
    )


def test_rcl_reads_the_parameter_file_in_any_namespace(tmp_path):
    if find_spec("rclpy") is None:
        pytest.skip("needs rclpy")
    path = tmp_path / "body.yaml"
    path.write_text(parameter_file(result_of(name=ODD_NAME)), encoding="utf-8")
    script = tmp_path / "load.py"
    script.write_text(
        "import rclpy; rclpy.init()\n"
        "node = rclpy.create_node('controller', namespace='uav1', enable_rosout=False,"
        " start_parameter_services=False, automatically_declare_parameters_from_overrides=True)\n"
        "for each in node.get_parameters(['mass', 'center_of_mass', 'inertia', 'gravity']):\n"
        "    print(each.type_.name, *(each.value if 'ARRAY' in each.type_.name else [each.value]))"
    )
    local = {"ROS_LOCALHOST_ONLY": "1", "ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}
    command = [sys.executable, script, "--ros-args", "--params-file", path]
    environment = {**os.environ, **local, "ROS_LOG_DIR": str(tmp_path)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=60)
    lines = [line.split() for line in done.stdout.splitlines()]
    kinds = [line[0] for line in lines]
    assert kinds == ["DOUBLE", "DOUBLE_ARRAY", "DOUBLE_ARRAY", "DOUBLE"], done.stderr
    assert [float(word) for line in lines for word in line[1:]] == [*TINY.parameters, 10.0]


@settings(deadline=None, derandomize=True)
@given(st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False))
@example(1e-5)
@example(-1e22)
def test_every_number_is_a_float_to_yaml(value):
    read = yaml.safe_load(number(value))
    assert isinstance(read, float) and read == value


@settings(deadline=None, derandomize=True, max_examples=50)
@given(st.text() | st.text("-> \n:$({#"))
@example(ODD_NAME)
@example("x\u2028/**:\x85 \udcff\0")
def test_names_stay_in_the_comments(name):
    result = result_of(name=name, source=name, remarks=[name])
    block, parameters = urdf_inertial(result), parameter_file(result)
    tags = [element.tag for element in ElementTree.fromstring(block.encode()).iter()]
    assert tags == ["inertial", "origin", "mass", "inertia"]
    assert yaml.safe_load(parameters.encode()) == yaml.safe_load(parameter_file(result_of()))
    models = (ElementTree.fromstring(each.as_sdf("a").encode()) for each in (result, result_of()))
    assert len({" ".join(ElementTree.tostring(model, "unicode").split()) for model in models}) == 1
    assert not re.search(r"\$[({]", block + parameters) and ": " not in block


def test_doubts_are_marked_in_both_files():
    unknown = result_of(stddev=[0.0] * 9 + [1.0])
    misfit = result_of(misfit="it is bent")
    for write in (urdf_inertial, parameter_file):
        assert "WARNING" not in write(result_of())
        assert "izz unidentified" in write(unknown)
        assert "model does not fit" in write(misfit) and "it is bent" in write(misfit)
        assert "Mind gravity" in write(result_of(doubt="Mind gravity."))
    assert re.search(r"inertia: \[.*# unidentified: izz\n", parameter_file(unknown))
    assert parameter_file(misfit).count("# unreliable") == 3


def test_the_files_hold_the_result_and_replace_an_earlier_one(tmp_path, capsys, log):
    urdf, link = tmp_path / "body.urdf", tmp_path / "link.yaml"
    link.symlink_to("body.yaml")
    identified(capsys, log, "--urdf", urdf, "--params", link, "--end", 6)
    urdf.chmod(0o640)
    result = identified(capsys, log, "--urdf", urdf, "--params", link)
    assert float(ElementTree.parse(urdf).find("mass").get("value")) == result["mass"]
    parameters = yaml.safe_load(link.read_text())["/**"]["ros__parameters"]
    for node in (ControllerSettings, IdentifierSettings):
        assert node(**parameters).body.parameters.tolist() == ten(result).tolist()
    assert link.is_symlink() and urdf.stat().st_mode & 0o777 == 0o640
    assert len(list(tmp_path.iterdir())) == 4


def test_no_other_file_is_replaced(tmp_path, capsys, log):
    (tmp_path / "soft").symlink_to(log)
    os.link(log, tmp_path / "hard")
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "robot.urdf").write_text(robot(urdf_inertial(result_of())))
    before = {file: file.read_bytes() for file in tmp_path.iterdir() if file.is_file()}
    for name, words in {
        log.name: "and the log are the same file",
        "soft": "and the log are the same file",
        "hard": "not an earlier result",
        "robot.urdf": "not an earlier result",
        "pipe": "a pipe",
        ".": "a folder",
    }.items():
        assert words in failure(capsys, log, "--urdf", tmp_path / name)
    both = tmp_path / "both"
    assert "--params and --urdf" in failure(capsys, log, "--urdf", both, "--params", both)
    assert {file: file.read_bytes() for file in tmp_path.iterdir() if file.is_file()} == before


@pytest.mark.parametrize("name", ["absent/body.yaml", "x" * 300])
def test_an_unwritable_path_is_refused_before_the_log_is_read(tmp_path, capsys, name):
    assert "cannot write" in failure(capsys, tmp_path / "absent.csv", "--params", tmp_path / name)


def test_a_full_disk_keeps_the_earlier_file_and_the_table(tmp_path, capsys, log, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path, earlier = tmp_path / "body.yaml", parameter_file(result_of())
    path.write_text(earlier)
    monkeypatch.setattr(os, "fsync", full)
    code, out, err = identify(capsys, log, "--params", path)
    assert code == 1 and "No space left" in err and "izz" in out
    assert path.read_text() == earlier and sorted(tmp_path.iterdir()) == [path, log]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_and_changes_no_result(tmp_path, capsys, log):
    pytest.importorskip("matplotlib")
    log, path = log.rename(tmp_path / ODD_NAME), tmp_path / "page.html"
    assert identified(capsys, log, "--report", path) == identified(capsys, log)
    page = Page(path.read_text(encoding="utf-8"))
    assert ODD_NAME.replace("\n", " ") in page.text and not page.tags & {"b", "script", "link"}
    for heading in ("Measured against predicted", "Residuals", "Excitation", "What to fly next"):
        assert heading in page.text
    assert page.text.count("good") == 6 and len(page.links) == 2
    for link in page.links:
        svg = base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert "force z (N)" in "".join(ElementTree.fromstring(svg).itertext())


def test_a_page_for_a_log_too_short_to_split(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    path = tmp_path / "page.html"
    identified(capsys, save_csv(tmp_path, csv_text(flown()[:32])), "--report", path)
    assert "too short to leave a part" in path.read_text(encoding="utf-8")


def test_what_is_left_out_does_not_enter_the_prediction(log):
    flight = read_log(log).flight
    honest = validate(result_of(BODY, flight=flight, gravity=0.0), lambda share: None)
    assert honest.left_out.times.min() > honest.split > 5.0
    assert (residual(honest.left_out) < 0.1 * variation(honest.left_out)).all()
    # A change of sign after the split leaves the split where it is.
    signs = np.where(flight.wrench_times > honest.split + 0.5, -1.0, 1.0)[:, None]
    spoilt = replace(flight, wrenches=signs * flight.wrenches)
    check = validate(result_of(TINY, flight=spoilt, gravity=0.0), lambda share: None)
    np.testing.assert_allclose(check.partial.body.parameters, BODY.parameters, atol=2e-3)
    assert (residual(check.left_out) > variation(check.left_out)).all()


def test_a_calm_ending_is_not_all_that_is_left_out(log):
    flight = read_log(log).flight
    calm = replace(flight, wrenches=flight.wrenches * (flight.wrench_times < 8.0)[:, None])
    assert validate(result_of(BODY, flight=calm, gravity=0.0), lambda share: None).split < 7.0


def test_the_vehicle_file_is_not_replaced(tmp_path, capsys, log):
    path = tmp_path / "body.yaml"
    identified(capsys, log, "--params", path)
    path.write_text(edited := path.read_text() + "    tuning: auto\n")
    assert "--params and --vehicle" in failure(capsys, log, "--vehicle", path, "--params", path)
    assert path.read_text() == edited
