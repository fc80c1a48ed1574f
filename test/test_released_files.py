"""Files that release 0.1.0 wrote: 3 s of its demo's bag, and what its `identify` made of them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from log_files import identified, ten

from lie_adaptive_control.logs import ReadOptions, read_log, vehicle_file

pytest.importorskip("rich")
pytest.importorskip("rosbags")

FOLDER = Path(__file__).parent / "released" / "0.1.0"
RESULT = json.loads((FOLDER / "result.json").read_text())


def test_the_bag_opens_whole():
    log = read_log(
        FOLDER / "demo", ReadOptions("/odom", "/cmd_wrench", {}, None, 0, 9, "body", "enu")
    )
    assert (len(log.flight), len(log.flight.wrenches), log.warnings) == (150, 150, [])


def test_the_json_keeps_its_keys_shapes_and_values(capsys):
    def assert_holds(new, old):
        for key, value in old.items():
            if isinstance(value, dict):
                assert_holds(new[key], value)
            else:
                assert type(new[key]) is type(value) and np.shape(new[key]) == np.shape(value), key

    result = identified(capsys, FOLDER / "demo")
    assert_holds(result, RESULT)
    assert result["format_version"] == RESULT["format_version"]
    np.testing.assert_allclose(ten(result), ten(RESULT), atol=1e-4)


@pytest.mark.parametrize("node", ["simulator", "controller", "identifier"])
def test_the_parameter_file_is_a_vehicle_file(node):
    keywords = vehicle_file.read(FOLDER / "body.yaml", node)
    assert list(ten(keywords)) == list(ten(RESULT)) and keywords["gravity"] == RESULT["gravity"]


def test_its_files_are_known_as_earlier_results_and_keep_their_form(tmp_path, capsys):
    def form(path):
        lines = (line.strip() for line in path.read_text().splitlines())
        return [line.split()[0] for line in lines if not line.startswith(("#", "<!--"))]

    urdf, params = (
        Path(shutil.copy(FOLDER / name, tmp_path)) for name in ("inertial.urdf", "body.yaml")
    )
    identified(capsys, FOLDER / "demo", "--urdf", urdf, "--params", params)
    for path in (urdf, params):
        assert path.read_text() != (FOLDER / path.name).read_text()
        assert form(path) == form(FOLDER / path.name)
