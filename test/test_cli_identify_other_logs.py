"""`lie-adaptive identify` on the logs of other projects; see other_logs.py."""

import numpy as np
import pytest
from log_files import failure, identified
from log_vehicles import save_vehicle
from other_logs import ETH, IRIS, IRIS_MASS, IRIS_MOMENTS, TARTAN, ULOGS, needs, tartan_pairs

pytest.importorskip("rich")


@needs(ETH)
def test_a_quadrotor_in_ned_without_positions_or_flags(tmp_path, capsys):
    result = identified(capsys, ETH, "--vehicle", save_vehicle(tmp_path, IRIS))
    assert "world frame" in result["warnings"][0] and "NED" in result["warnings"][0]
    assert result["mass"] == pytest.approx(IRIS_MASS, rel=0.03)
    np.testing.assert_allclose(np.take(result["inertia"], [0, 3, 5]), IRIS_MOMENTS, rtol=0.1)


@needs(ULOGS)
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sample", "the motors never ran"),
        ("sample_appended_multiple", "never left the ground"),
        ("sample_logging_tagged_and_default_params", "never left the ground"),
        ("sample_log_small", "knew neither its position nor its velocity"),
    ],
)
def test_a_ulog_that_is_of_no_use_gives_its_reason(capsys, name, words):
    assert words in failure(capsys, ULOGS / f"{name}.ulg")


@needs(ULOGS)
def test_a_simulated_take_off(capsys):
    result = identified(capsys, ULOGS / "sample_px4_events.ulg")
    # It hovers at half of four rotors of 6.5 N.
    assert result["mass"] == pytest.approx(0.5 * 4 * 6.5 / 9.81, rel=0.08)
    assert any("logged at 10 Hz" in warning for warning in result["warnings"])


@needs(TARTAN)
@pytest.mark.parametrize(
    "halves", [(range(8), range(8, 16)), (range(0, 16, 2), range(1, 16, 2))], ids=str
)
def test_the_halves_of_an_auvs_dives_agree(capsys, halves):
    first, second = (
        identified(capsys, *tartan_pairs(half), "--medium", "water") for half in halves
    )
    assert not first["misfit"] and not second["misfit"] and max(first["explained"]) > 0.5
    values = [np.diag(each["generalized_inertia"]) for each in (first, second)]
    stddevs = [np.diag(each["stddev"]["generalized_inertia"]) for each in (first, second)]
    assert (np.abs(np.subtract(*values)) < 3.0 * np.hypot(*stddevs)).all()
