"""PX4's logs, as ULog files and as the tables of `ulog2csv`."""

import numpy as np
import pytest
from log_files import failure, identified, warned
from log_vehicles import assert_commands, assert_states, prepared, save_vehicle, thrust_flight
from pyulog.ulog2csv import convert_ulog2csv
from ulog_files import BOOT, px4_topics, rotor_parameters, save_ulog

from lie_adaptive_control.logs.ulog import reader

VEHICLE, GUESS, ROWS = thrust_flight("hexarotor", 12.0, 0.01)
LARGEST, PARAMETERS = VEHICLE.thrusters.max, rotor_parameters(VEHICLE.thrusters)


def saved(folder, parameters=PARAMETERS, more=None, **form):
    return save_ulog(folder / "a.ulg", px4_topics(ROWS, LARGEST, **form) | (more or {}), parameters)


def assert_same(log):
    assert_states(log.flight, ROWS, 1e-5)
    assert_commands(log.flight, ROWS, 1e-4)
    assert not warned(log, "twist")


def test_the_parameters_give_the_geometry(tmp_path, capsys):
    result = identified(capsys, saved(tmp_path, place_stride=2))
    gains = VEHICLE.gains.mean()
    assert result["mass"] == pytest.approx(VEHICLE.mass / gains, rel=0.01)
    np.testing.assert_allclose(result["inertia"], np.divide(VEHICLE.inertia, gains), atol=2e-3)
    np.testing.assert_allclose(result["thruster_gains"], VEHICLE.gains / gains, atol=0.02)
    assert (result["medium"], result["gravity"]) == ("air", 9.81)


def test_a_weighed_mass_gives_the_scale_of_the_thrust(tmp_path, capsys):
    defaults = PARAMETERS | {f"CA_ROTOR{i}_CT": 6.5 for i in range(6)}
    log = saved(tmp_path, defaults)
    result = identified(capsys, log, "--mass", VEHICLE.mass, "--mass-is-weighed")
    np.testing.assert_allclose(result["thruster_gains"], VEHICLE.gains * LARGEST / 6.5, rtol=0.02)
    assert result["mass"] == pytest.approx(VEHICLE.mass)


def test_an_old_log_needs_a_vehicle_file(tmp_path, capsys):
    log = saved(tmp_path, {"PWM_MIN": 1000, "PWM_MAX": 2000}, old=True)
    assert "give them with --vehicle" in failure(capsys, log)
    assert_same(*prepared(log, "--vehicle", save_vehicle(tmp_path, GUESS)))


def test_a_curve_alone_goes_with_the_geometry_of_the_log(tmp_path):
    curve = {"thrusters_curve_commands": (0.0, 1.0), "thrusters_curve_thrusts": (0.0, 100.0)}
    (log,) = prepared(saved(tmp_path), "--vehicle", save_vehicle(tmp_path, curve))
    np.testing.assert_allclose(log.flight.thrusts, 100.0 * ROWS[:, 14:] / LARGEST, rtol=1e-5)


def test_the_log_settles_its_own_axes(tmp_path):
    assert_same(*prepared(saved(tmp_path), "--axes", "enu", "--twist-frame", "world"))


def test_slow_motors_are_named_with_the_remedy(tmp_path):
    (log,) = prepared(saved(tmp_path, motor_stride=10))
    assert warned(log, "logged at 10 Hz, which is too slow") and warned(log, "SDLOG_PROFILE")


def test_the_ground_is_left_out(tmp_path, capsys):
    def landed(*flags):
        stamps = BOOT + np.array([0, 3_000_000, 10_000_000])
        return {"vehicle_land_detected": {"timestamp": stamps, "landed": np.array(flags)}}

    (log,) = prepared(saved(tmp_path, more=landed(True, False, True)))
    known = log.flight.wrench_times[np.isfinite(log.flight.thrusts[:, 0])]
    assert (known[0], known[-1]) == pytest.approx((4.0, 9.0), abs=0.02)
    assert "never left the ground" in failure(capsys, saved(tmp_path, more=landed(*[True] * 3)))


@pytest.mark.parametrize("old", [False, True])
def test_the_tables_of_ulog2csv(tmp_path, old):
    other = {"cpuload": {"timestamp": np.array([BOOT]), "load": np.array([0.5])}}
    (tmp_path / "csv").mkdir()
    convert_ulog2csv(
        str(saved(tmp_path, more=other, old=old)), None, str(tmp_path / "csv"), ",", None, None
    )
    vehicle = ["--vehicle", save_vehicle(tmp_path, GUESS)]
    assert_same(*prepared(tmp_path / "csv", *vehicle))
    assert_same(*prepared(*(tmp_path / "csv").iterdir(), *vehicle))


def test_a_log_beside_its_own_tables_counts_once(tmp_path):
    convert_ulog2csv(str(saved(tmp_path)), None, None, ",", None, None)
    assert_same(*prepared(tmp_path, "--vehicle", save_vehicle(tmp_path, GUESS)))


def test_the_size_limit(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(reader, "MAX_ULOG_BYTES", 1000)
    assert "the limit for ULog is 1,000" in failure(capsys, saved(tmp_path))


def test_pulses_are_read_only_from_outputs_that_drive_the_motors(tmp_path, capsys):
    pulses = px4_topics(ROWS, LARGEST, old=True)["actuator_outputs"]
    pulses["output"] = pulses["output"][:, 5::-1]
    curve = {"thrusters_curve_commands": (1e3, 2e3), "thrusters_curve_thrusts": (0.0, LARGEST[0])}
    vehicle = ["--vehicle", save_vehicle(tmp_path, curve)]

    def on(bank):
        functions = {f"PWM_{bank}_FUNC{i + 1}": 106 - i for i in range(6)}
        return saved(tmp_path, PARAMETERS | functions, {"actuator_outputs": pulses})

    assert_same(*prepared(on("MAIN"), *vehicle))
    assert "not all on the MAIN outputs" in failure(capsys, on("AUX"), *vehicle)
