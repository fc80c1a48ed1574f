"""The guards on their own, without ROS."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from lie_adaptive_control import Body, Pose, Simulator, SimulatorSettings, State
from lie_adaptive_control.errors import LogError
from lie_adaptive_control.geometry import se3, so3
from lie_adaptive_control.logs import estimate_file
from lie_adaptive_control.supervision.faults import Faults
from lie_adaptive_control.supervision.learner import Learner
from lie_adaptive_control.supervision.settings import LearnerSettings, SupervisorSettings
from lie_adaptive_control.supervision.supervisor import Supervisor
from lie_adaptive_control.supervision.timeline import Timeline, Timing

EPOCH, STEP = 1_800_000_000 * 10**9, 20_000_000


def quiet_faults():
    return Faults(lambda: 0.0, lambda text: None)


def supervised(**values):
    faults = quiet_faults()
    return Supervisor(SupervisorSettings(**values), np.random.default_rng(0), faults), faults


def fly(supervisor, plant, steps, report=lambda state: state):
    wrenches = []
    for _ in range(steps):
        stamp = EPOCH + round(plant.time * 1e9)
        wrenches.append(supervisor.answer(stamp, plant.time, report(plant.state)))
        supervisor.catch_up()
        plant.command(wrenches[-1])
        plant.advance()
    return np.array(wrenches)


def test_a_fault_is_counted_every_time_logged_every_five_seconds_and_then_forgotten():
    now, logged = [0.0], []
    faults = Faults(lambda: now[0], logged.append)
    for now[0] in range(12):
        faults.report("a", f"at {now[0]}")
    assert logged == ["at 0", "at 5", "at 10"]
    assert faults.counts == {"a": 12} and faults.active() == {"a": "at 11"}
    now[0] = 17.0
    assert faults.active() == {}


def test_epoch_stamps_keep_their_nanoseconds():
    timeline = Timeline(quiet_faults())
    timeline.place(EPOCH + 1, 5.0)
    assert timeline.place(EPOCH + STEP + 4, 5.3) is Timing.STAMPED
    assert timeline.time == 0.020000003


@pytest.mark.parametrize("leap", [-EPOCH + 10**9, 10**12])
def test_the_third_stamp_out_of_line_sets_the_clock(leap):
    timeline = Timeline(quiet_faults())
    timeline.place(EPOCH, 0.0)
    timings = [timeline.place(EPOCH + leap + k * STEP, 0.02 * k) for k in range(1, 5)]
    assert timings == [Timing.REFUSED, Timing.REFUSED, Timing.RESTARTED, Timing.STAMPED]
    assert timeline.time == pytest.approx(0.08)


def test_a_coarse_clock_does_not_make_time_drift():
    timeline = Timeline(quiet_faults())
    for k in range(501):
        timeline.place(EPOCH + k // 5 * 5 * STEP, 0.03 * k)
    assert timeline.time == pytest.approx(10.0, abs=0.05)


NUMBERS = st.one_of(st.floats(), st.floats(-2, 2), st.sampled_from([0.0, 1.0, 9e3, 9e7]))
POSES = st.one_of(
    st.just(Pose()),
    st.tuples(*[st.floats(-1e7, 1e7)] * 3).map(Pose),
    st.builds(Pose, st.tuples(*[NUMBERS] * 3), st.tuples(*[NUMBERS] * 4)),
)
STATES = st.builds(State, POSES, st.one_of(st.just(se3.AT_REST), st.tuples(*[NUMBERS] * 6)))
LEAPS = st.one_of(st.just(STEP), st.just(0), st.integers(-(10**12), 10**12), st.just(-EPOCH))


@settings(max_examples=60, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(
    st.lists(st.tuples(LEAPS, st.floats(0, 2), STATES), min_size=5, max_size=25),
    st.sampled_from(["lqr", "tvlqr", "mpc"]),
    st.sampled_from(["message", "pose"]),
    st.sampled_from([0.0, math.inf]),
)
def test_no_odometry_gives_a_wrench_outside_the_limits(stream, method, source, rejoin):
    limits = (1.0, 2.0, 3.0, 4.0, 5.0, 30.0)
    supervisor, _ = supervised(
        method=method,
        horizon=3,
        gravity=9.81,
        wrench_limits=limits,
        odom_twist_source=source,
        max_rejoin_distance=rejoin,
        disturbance_enabled=True,
    )
    learner = Learner(LearnerSettings(), None, quiet_faults())
    stamp, now, times = EPOCH, 0.0, []
    for leap, wait, state in stream:
        stamp, now = max(stamp + leap, 0), now + wait
        for wrench in (supervisor.on_silence(now), supervisor.answer(stamp, now, state)):
            assert wrench is None or (np.abs(wrench) <= limits).all()
        supervisor.catch_up()
        times.append(supervisor.intake.timeline.time)
        learner.add_state(stamp, now, state)
        learner.add_reference(stamp, state)
        learner.add_wrench(stamp, state.twist)
        assert learner.update() is None
    assert times == sorted(times)


def test_after_a_jump_rejoin_flies_back_gently():
    supervisor, faults = supervised(
        reference_type="hold", exploration_stddev=0, max_rejoin_distance=5
    )
    plant = Simulator(SimulatorSettings(), np.random.default_rng(0))
    fly(supervisor, plant, 5)
    moved = Pose((3.0, 0.0, 0.0))
    wrenches = fly(supervisor, plant, 600, lambda s: State(se3.compose(moved, s.pose), s.twist))
    assert faults.counts == {"pose_jump": 1}
    assert np.abs(wrenches[0]).max() < 0.2 and np.abs(wrenches).max() < 2.1
    assert plant.state.pose.position == pytest.approx((-3.0, 0.0, 0.0), abs=1e-3)


@pytest.mark.parametrize("offsets", [[1.0, 0.8, 0.6, 0.4, 0.2], [0.6], [50.0]])
def test_a_glitch_does_not_move_the_goal(offsets):
    supervisor, faults = supervised(reference_type="hold", exploration_stddev=0)
    plant = Simulator(SimulatorSettings(), np.random.default_rng(0))
    fly(supervisor, plant, 5)
    for x in offsets:
        fly(supervisor, plant, 1, lambda s, x=x: State(Pose((x, 0.0, 0.0)), s.twist))
    fly(supervisor, plant, 600)
    assert faults.counts["pose_jump"]
    assert plant.state.pose.position == pytest.approx((0.0, 0.0, 0.0), abs=1e-3)


def test_a_source_that_freezes_without_stamps_times_out_unless_it_is_at_rest():
    for twist, stopped in (((0, 0, 0, 1e-3, 0, 0), True), (se3.AT_REST, False)):
        supervisor, faults = supervised()
        for step in range(20):
            supervisor.answer(0, 0.02 * step, State(twist=twist))
        assert ("odom_timeout" in faults.counts) is stopped


def test_enabling_on_dead_odometry_says_so_and_sends_nothing():
    supervisor, faults = supervised(enabled=False)
    supervisor.answer(EPOCH, 0.0, State())
    supervisor.configure(SupervisorSettings())
    assert supervisor.on_silence(1.0) is None
    assert "control cannot start" in faults.active()["odom_timeout"]


def test_the_safe_wrench_includes_the_weight_that_is_not_yet_learnt():
    values = {"reference_type": "hold", "exploration_stddev": 0, "disturbance_enabled": True}
    supervisor, _ = supervised(gravity=10.0, **values)
    plant = Simulator(SimulatorSettings(gravity=10.0, mass=2.3), np.random.default_rng(0))
    fly(supervisor, plant, 800)
    assert supervisor.safe_wrench() == pytest.approx([0, 0, 0, 0, 0, 23.0], abs=0.01)


def test_with_poses_as_the_source_the_identifier_ignores_broken_twists():
    faults, (supervisor, _) = quiet_faults(), supervised()
    learner = Learner(LearnerSettings(odom_twist_source="pose"), None, faults)
    plant = Simulator(SimulatorSettings(mass=2.6), np.random.default_rng(0))
    for step in range(400):
        stamp = EPOCH + step * STEP
        learner.add_state(stamp, plant.time, State(plant.state.pose, (math.nan,) * 6))
        learner.add_wrench(stamp, fly(supervisor, plant, 1)[0])
        if body := learner.update():
            assert body.mass == pytest.approx(2.6, rel=0.03)
    assert learner.identifier.body is not None and faults.counts == {}


def test_fast_flight_is_no_jump_and_a_good_twist_no_fault():
    supervisor, faults = supervised(
        period=0.05, reference_linear_velocity=(20, 0, 0), reference_angular_velocity=(0, 0, 2)
    )
    plant = Simulator(SimulatorSettings(period=0.05), np.random.default_rng(0))
    plant.state = State(twist=(0.0, 0.0, 2.0, 20.0, 0.0, 0.0))
    fly(supervisor, plant, 400)
    assert faults.counts == {}


def test_the_safe_wrench_carries_the_weight_at_the_last_attitude():
    supervisor, _ = supervised(gravity=10.0, center_of_mass=(0.0, 0.0, 0.1))
    assert supervisor.on_silence(1e9) is None
    supervisor.answer(EPOCH, 0.0, State(Pose(quaternion_xyzw=so3.exp((math.pi / 2, 0, 0)))))
    assert supervisor.on_silence(0.2) is None
    assert supervisor.on_silence(0.3) == pytest.approx([-2.0, 0, 0, 0, 20.0, 0])


def test_without_use_estimates_the_latest_waits():
    supervisor, _ = supervised(use_estimates=False)
    heavier = Body(3.0, np.eye(3))
    supervisor.offer(heavier)
    supervisor.catch_up()
    assert supervisor.controller.body.mass == 2.0
    supervisor.configure(SupervisorSettings())
    supervisor.catch_up()
    assert supervisor.controller.body == heavier


VERSION_1 = """{"format": "lie_adaptive_control estimate", "version": 1, "mass": 2.5,
"center_of_mass": [0.1, 0.0, 0.0], "inertia": [1.0, 0.2, 0.1, 1.0, 0.2, 1.0]}"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_estimate_file_of_version_1_opens(tmp_path, encoding):
    file = tmp_path / "estimate.json"
    assert estimate_file.load(file) is None
    file.write_text(VERSION_1, encoding)
    body = estimate_file.load(file)
    assert body == Body(2.5, [1.0, 0.2, 0.1, 1.0, 0.2, 1.0], [0.1, 0.0, 0.0])
    estimate_file.save(file, body)
    assert estimate_file.load(file) == body


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 99', "format version must be 1 or 2"),
        ("2.5", "-2.5", "mass must be positive"),
        ("2.5", '{"a": 1}', "mass must be 1 number"),
        ('"mass"', '"weight"', "lacks mass"),
        ("estimate", "notes", "not an estimate file"),
        ("]}", "", "Expecting"),
    ],
)
def test_a_bad_estimate_file_names_the_cause(tmp_path, old, new, cause):
    file = tmp_path / "estimate.json"
    file.write_text(VERSION_1.replace(old, new))
    with pytest.raises(LogError, match=cause):
        estimate_file.load(file)
