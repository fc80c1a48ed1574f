"""Faults that people meet with motion capture, VIO and Gazebo, on config/multirotor.yaml."""

from functools import cache

import numpy as np
import pytest
from copies import copied
from guarded_flights import MULTIROTOR as FILE
from guarded_flights import Rig, drawn_rig, stray
from odometry_faults import biased, differenced, frozen, in_world, moved, turned

from lie_adaptive_control import LieAdaptiveError, Pose, Simulator, SimulatorSettings, State
from lie_adaptive_control.geometry import se3, so3
from lie_adaptive_control.supervision.faults import Faults
from lie_adaptive_control.supervision.settings import SupervisorSettings
from lie_adaptive_control.supervision.supervisor import Supervisor

BODY = {name: FILE[name] for name in ("mass", "inertia", "gravity", "wrench_limits", "period")}
HOME, WEIGHT, PERIOD = np.array([1.0, 0.5, 1.5]), 24.525, FILE["period"]
NOISES = {"exact": {}, "noisy": {"noise_pose": 5e-4, "noise_twist": 5e-3, "delay": 0.01}}
UPSIDE_DOWN = turned((np.pi, 0.0, 0.0))


def silence(state):
    return None


def hovering(noise="noisy", true=(), **parameters):
    true = {**BODY, **NOISES[noise], "initial_position": HOME, **dict(true)}
    return Rig(true, {**FILE, "learning": False, **parameters}).fly(0.6).forget()


def under_way(noise, way=(4.0, 0.0, 0.0)):
    return copied(_under_way(noise, way))


@cache
def _under_way(noise, way):
    rig = hovering(noise)
    rig.controller.go_to(Pose(HOME + way))
    return rig.fly(2.5)


def speeds(rig):
    return np.linalg.norm(np.diff(rig.positions, axis=0), axis=1) / PERIOD


def line(way):
    return HOME + np.linspace(0.0, 1.0, 2001)[:, None] * way


ROWS = {
    "upside down": (lambda: [(0.1, UPSIDE_DOWN)], "pose_jump"),
    "upside down for long": (lambda: [(2.0, UPSIDE_DOWN)], "pose_jump"),
    "upside down, then silence": (lambda: [(0, UPSIDE_DOWN), (0.8, silence)], "pose_jump"),
    "identity, then silence": (lambda: [(0, lambda s: State()), (0.8, silence)], "pose_jump"),
    "a wrong twist after silence": (
        lambda: [(0.25, silence), (0, biased((0, 0, 0, 0, 0, -3.0)))],
        "twist_spike",
    ),
    "314 rad/s": (lambda: [(0, biased((314.0, 0, 0, 0, 0, 0)))], "twist_spike"),
    "an offset for 2 s": (lambda: [(2.0, moved(Pose((1.5, 0.0, 0.0))))], "pose_jump"),
}


@pytest.mark.parametrize(
    ("row", "noise"), [*((row, "noisy") for row in ROWS), ("identity, then silence", "exact")]
)
def test_bad_odometry_does_no_more_harm_than_silence_and_is_named(row, noise):
    (faults, name), bad, quiet = ROWS[row], hovering(noise), hovering(noise)
    for seconds, report in faults():
        bad.fly(seconds, report)
        quiet.fly(seconds, silence)
    worst = [stray(rig.fly(1.5).positions, [HOME]) for rig in (bad, quiet)]
    assert worst[0] < worst[1] + 0.1
    assert name in bad.faults and bad.modes[-1] in ("tracking", "recovering")
    assert np.array(bad.wrenches)[:, 5] == pytest.approx(WEIGHT, rel=0.2)


@pytest.mark.parametrize(
    ("noise", "seconds", "way", "twist"),
    [
        ("noisy", 1.0, (4.0, 0.0, 0.0), lambda first, now: first),
        ("exact", 1.0, (4.0, 0.0, 0.0), lambda first, now: se3.AT_REST),
        ("exact", 2.0, (0.0, 0.0, 4.0), lambda first, now: now),
    ],
)
def test_a_pose_that_repeats_is_not_flown_on(noise, seconds, way, twist):
    bad = under_way(noise, way).fly(seconds, frozen(twist=twist)).fly(6.0)
    quiet = under_way(noise, way).fly(seconds, silence).fly(2.0)
    assert stray(bad.positions, line(way)) < stray(quiet.positions, line(way)) + 0.1
    assert speeds(bad).max() < 1.1 and "frozen" in bad.faults
    assert bad.position == pytest.approx(HOME + way, abs=0.02)
    assert list(dict.fromkeys(bad.modes)) == ["tracking", "coasting", "lost", "recovering"]


def test_a_lasting_correction_moves_the_vehicle_by_just_that_much():
    rig, jump = hovering(), moved(Pose((0.5, 0.0, 0.0)))
    rig.fly(0, lambda state: biased((0, 0, 0, 5.0, 0, 0))(jump(state))).fly(2.0, jump)
    assert stray(rig.positions, [HOME]) < 0.02 and "pose_jump" in rig.faults
    assert stray(rig.fly(4.0, jump).positions, line((-0.5, 0.0, 0.0))) < 0.02
    assert rig.position == pytest.approx(HOME - (0.5, 0.0, 0.0), abs=0.01)


@pytest.mark.parametrize("noise", NOISES)
def test_a_new_origin_with_the_spike_of_its_difference_moves_nothing(noise):
    rig = hovering(noise).fly(5.0, differenced(moved(Pose((5.0, 0.0, 0.0))), PERIOD))
    assert stray(rig.positions, [HOME]) < 0.02
    assert {"pose_jump", "new_origin"} <= rig.faults.keys() and rig.modes[-1] == "tracking"


@pytest.mark.parametrize(("noise", "apart"), [("exact", PERIOD), ("noisy", 0.3), ("exact", 2.0)])
def test_corrections_are_no_speed_when_the_twist_comes_from_the_poses(noise, apart):
    rig = hovering(noise, odom_twist_source="pose")
    rig.fly(apart, moved(Pose((0.1, 0.0, 0.0)))).fly(7.0, moved(Pose((0.6, 0.0, 0.0))))
    assert stray(rig.positions, line((-0.6, 0.0, 0.0))) < 0.1 and "pose_jump" in rig.faults
    assert rig.position == pytest.approx(HOME - (0.6, 0.0, 0.0), abs=0.03)


def test_a_turned_attitude_does_not_turn_a_twist_that_comes_from_the_poses():
    rig = hovering("exact", odom_twist_source="pose")
    rig.controller.go_to(Pose(HOME + (4.0, 0.0, 0.0)))
    rig.fly(2.0).fly(1.0, turned((0.0, 0.0, np.pi))).fly(1.0)
    assert speeds(rig).max() < 1.1 and stray(rig.positions, line((4.0, 0.0, 0.0))) < 0.1


def test_enabled_while_sinking_it_brakes_with_the_authority_there_is():
    rig = hovering(enabled=False, true={"gravity": 0.0})
    rig.shove((0, 0, 0, 0, 0, -2.0))
    start = rig.fly(0.3).position
    rig.plant.configure(type(rig.plant.settings)(**BODY, **NOISES["noisy"]))
    rig.controller.configure(enabled=True)
    # At the full 8.2 m/s² that are left, it would take 0.24 m.
    assert start[2] - np.min(rig.fly(3.0).positions, axis=0)[2] < 0.45
    assert rig.position == pytest.approx(start, abs=0.02)


def test_after_a_real_fall_it_brakes_as_hard():
    rig = hovering(safe_wrench="zero").fly(0.55, silence)
    start, speed = rig.position, -rig.plant.state.twist[5]
    lost = start[2] - np.min(rig.fly(7.0).positions, axis=0)[2]
    # It falls on for the 50 ms in which the first states are checked, and 8.2 m/s² are left.
    assert speed > 3.0 and lost < 0.05 * speed + 1.35 * (speed + 0.5) ** 2 / (2 * 8.2)
    assert rig.position == pytest.approx(HOME, abs=0.02) and "new_origin" not in rig.faults


@pytest.mark.parametrize(
    ("noise", "twist"),
    [
        ("noisy", (0, 0, 0, 1.5, 0, 0)),
        ("exact", (0, 0, 0, 0, 0, -3)),
        ("noisy", (3, 0, 1, 0, 0.3, 0)),
    ],
)
def test_a_real_shove_is_believed_within_a_few_samples(noise, twist):
    rig = hovering(noise)
    rig.shove(twist)
    assert 0 < rig.fly(4.0).modes.count("coasting") <= 6
    assert not rig.faults.keys() - {"tracking_error"}
    assert rig.position == pytest.approx(HOME, abs=0.05)


@pytest.mark.parametrize(
    ("halves", "setting", "advice"),
    [
        ((False, True), "body", "mixed"),
        ((False, True), "world", "mixed"),
        ((True, True), "body", "world"),
        ((False, False), "world", "body"),
    ],
)
def test_a_twist_in_another_frame_is_flown_around_and_the_advice_works(halves, setting, advice):
    true = {"initial_rotation": (0.0, 0.0, 2.0)}
    rig = hovering(true=true, odom_twist_frame=setting)
    rig.report, told = in_world(halves), set()
    rig.controller.configure(reference_type="figure_eight", reference_tilt=0.15)
    for _ in range(12):
        wanted = rig.fly(0.5).controller.wanted.pose.position
        assert rig.position == pytest.approx(wanted, abs=0.15)
        told |= set(rig.controller.faults.get("twist", "").split("odom_twist_")[1:])
    assert told - {"source to pose"} == {f"frame to {advice}"}
    rig.controller.configure(odom_twist_frame=advice)
    assert rig.fly(6.0).controller.faults == {}


def test_a_twist_reference_starts_at_the_body_once_the_flight_has_begun():
    far = {"initial_position": (20.0, 0.0, 0.0)}
    for enabled in (True, False):
        rig = hovering(true=far, enabled=enabled)
        rig.controller.configure(enabled=False)
        rig.controller.configure(enabled=True)
        rig.controller.configure(reference_type="twist")
        start = rig.position
        assert rig.forget().fly(0).controller.wanted.pose.position == pytest.approx(start, abs=0.01)
        assert rig.wrenches[0][5] > 20.0


def test_it_does_so_after_a_wrench_that_was_not_finite_too(monkeypatch):
    rig = hovering(true={"initial_position": (20.0, 0.0, 0.0)})
    rig.controller.configure(reference_type="twist")
    with monkeypatch.context() as patch:
        controller = rig.controller._supervisor.controller
        patch.setattr(controller, "command", lambda time, state: np.full(6, np.nan))
        rig.fly(0)
    assert rig.wrenches[-1] == pytest.approx([0, 0, 0, 0, 0, WEIGHT], abs=0.2)
    assert rig.fly(0).controller.wanted.pose.position == pytest.approx((20.0, 0, 0), abs=0.01)
    assert "wrench_not_finite" in rig.faults


def test_a_vehicle_that_has_tilted_unseen_is_levelled_before_it_slides_away():
    rig = hovering().fly(0.3, silence)
    rig.shove((0.5, 0, 0, 0, 0, 0))
    rig.fly(1.0, silence)
    # It has 2.4 m/s by now, and 3.2 m/s² to brake with once it is level.
    assert stray(rig.fly(3.0).positions, [HOME]) < 3.5 and speeds(rig)[-1] < 1.1


def test_in_silence_the_weight_is_carried_at_the_predicted_attitude():
    rig = hovering("exact", tuning="auto", exploration_stddev=0.0).fly(1.0)
    rig.shove((1.0, 0, 0, 0, 0, 0))
    rig.fly(0.1).fly(1.0, silence)
    attitude = rig.plant.state.pose.quaternion_xyzw
    assert rig.modes[-1] == "lost"
    assert so3.rotate(attitude, rig.wrenches[-1][3:]) == pytest.approx((0, 0, WEIGHT), abs=1.0)


@pytest.mark.parametrize("start", [2.13, 2.39])
def test_an_exploring_torque_is_not_held_through_a_dropout(start):
    rig = drawn_rig("hexarotor", 1)
    rig.controller.configure(learning=False)
    rig.fly(start).fly(0.22, silence)
    # Held, it would leave over 3 rad/s.
    assert rig.modes[-1] == "coasting" and np.linalg.norm(rig.plant.state.twist[:3]) < 1.5
    assert stray(rig.forget().fly(1.0).positions, [(3.0, -2.0, 1.5)]) < 0.5


def test_a_false_pose_that_came_in_after_an_outage_is_soon_given_up():
    rig = hovering("exact").fly(1.5, silence).fly(0.1, moved(Pose((0.3, 0.0, 0.0))))
    assert rig.modes[-1] == "recovering"
    assert rig.fly(0.25).modes[-1] == "recovering"
    assert stray(rig.fly(1.5).positions, [HOME]) < 0.15


@pytest.mark.parametrize("axis", np.eye(3).tolist())
def test_half_a_turn_and_back_during_a_shove_is_no_spin(axis):
    rig = drawn_rig("free_flyer", 1)
    rig.controller.configure(learning=False, exploration_stddev=0.0)
    rig.fly(1.0).shove((0, 0, 0, 0.26, 0, 0))
    rig.fly(0, turned(np.pi * np.array(axis))).fly(0.5)
    assert rig.modes[-1] == "tracking" and "twist" not in rig.faults


def test_a_twist_that_sticks_is_given_up_and_a_shove_is_still_met():
    rig = hovering()
    rig.report = frozen(pose=False, twist=lambda first, now: se3.AT_REST)
    rig.fly(0.1).shove((0.2, 0, 0, 1.0, 0, 0))
    assert stray(rig.fly(2.0).positions, [HOME]) < 0.4 and "twist" in rig.faults


@pytest.mark.parametrize(("periods", "explores"), [(6, True), (15, False)])
def test_late_commands_are_named_and_nothing_else_is_blamed(periods, explores):
    faults, rng = Faults(lambda: 0.0, lambda message: None), np.random.default_rng(0)
    supervisor = Supervisor(SupervisorSettings(), rng, faults)
    plant = Simulator(SimulatorSettings(), rng)
    for _ in range(300 // periods):
        # The node gets the processor once in so many periods, and then answers all that has waited.
        waiting = []
        for _ in range(periods):
            waiting.append((10**9 + round(plant.time * 1e9), plant.measure()))
            plant.advance()
        for stamp, state in waiting:
            wrench = supervisor.answer(stamp, plant.time, state)
            supervisor.catch_up()
        plant.command(wrench)
    assert "late" in faults.counts and not faults.counts.keys() & {"twist", "oscillation"}
    assert supervisor.controller.excitation_needed == explores
    assert np.abs(plant.state.twist).max() < 5.0


def test_stop_brakes_and_holds():
    rig = under_way("noisy")
    start, speed = rig.position, speeds(rig)[-1]
    rig.controller.stop()
    rig.forget().fly(3.0)
    assert speed > 0.7 and 0.05 < rig.position[0] - start[0] < 0.3
    assert np.max(rig.positions, axis=0)[0] < rig.position[0] + 0.02 and speeds(rig)[-1] < 0.01


def test_stop_without_odometry_holds_where_the_vehicle_is_found():
    rig = under_way("noisy").fly(0.4, silence)
    with pytest.raises(LieAdaptiveError, match="odom must be arriving"):
        rig.controller.go_to(Pose())
    rig.controller.stop()
    found = rig.position
    assert rig.fly(4.0).position == pytest.approx(found, abs=0.1)


def test_waypoints_do_not_dip_below_the_lowest():
    rig = hovering(true={"initial_position": (0.0, 0.0, 2.0)})
    times = rig.plant.time + np.array([0.0, 3.0, 13.0])
    rig.controller.follow(times, [Pose((0.0, 0.0, z)) for z in (2.0, 0.3, 0.3)])
    assert np.min(rig.fly(9.0).positions, axis=0)[2] == pytest.approx(0.3, abs=0.02)


def test_a_trajectory_of_one_point_keeps_its_time():
    rig, goal = hovering(), Pose(HOME + (1.0, 0.0, 0.0), so3.exp((0.0, 0.0, 0.5)))
    rig.controller.follow([rig.plant.time + 6.0], [goal])
    assert rig.fly(3.0).position == pytest.approx(HOME + (0.5, 0.0, 0.0), abs=0.02)
    assert rig.fly(3.0).position == pytest.approx(goal.position, abs=0.01)


def test_a_vehicle_that_sags_off_track_takes_the_estimate_that_mends_it():
    true = {"mass": 2.5, "gravity": 9.81, "noise_pose": 1e-3, "noise_twist": 1e-2}
    rig = Rig(true, {"gravity": 9.81, "max_position_error": 1.0}).fly(10.0)
    assert rig.controller.body.mass == pytest.approx(2.5, rel=0.01)
    rig.controller.configure(exploration_stddev=0.0)
    assert np.linalg.norm(rig.fly(5.0).position) < 0.1


@pytest.mark.parametrize("true", [{"twist_lag": 0.04, "noise_pose": 3e-3}, {"period": 0.1}])
def test_a_shove_on_slow_or_lagging_odometry_raises_no_alarm(true):
    soft = {"period": 0.1, "tuning": "auto"} if "period" in true else {}
    rig = hovering(true=true, **soft).fly(1.5)
    rig.shove((2.0, 0, 0, 0.5, 0, 0))
    assert "lost" not in rig.fly(2.0).modes
    assert not rig.faults.keys() & {"twist", "twist_spike", "pose_jump", "contact"}
