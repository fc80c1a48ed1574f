"""CSV files as other tools write them, alone and several together."""

import numpy as np
import pytest
from log_files import EPOCH, NAMES, csv_text, flown, warned
from log_vehicles import (
    CURVE,
    STATE,
    TUMBLING,
    assert_commands,
    assert_states,
    attitudes,
    prepared,
    save_table,
    save_vehicle,
    thrust_flight,
    thrust_header,
    to_microseconds,
)

from lie_adaptive_control.errors import LogError
from lie_adaptive_control.logs import read_log

OURS = NAMES.split(",")
POSE_FIELDS = [f"position/{a}" for a in "xyz"] + [f"orientation/{a}" for a in "xyzw"]
TWIST_FIELDS = [f"{half}/{a}" for half in ("linear", "angular") for a in "xyz"]
ODOM_FIELDS = [f"pose/pose/{f}" for f in POSE_FIELDS] + [f"twist/twist/{f}" for f in TWIST_FIELDS]
WRENCH_FIELDS = [f"wrench/{half}/{a}" for half in ("force", "torque") for a in "xyz"]


@pytest.fixture
def rows():
    return flown(**TUMBLING)[:250]


def stamps(rows):
    return EPOCH + np.rint(rows[:, 0] * 1e9).astype(np.int64)


def assert_same(log, rows, tolerance=1e-6, without=""):
    assert_states(log.flight, rows, tolerance, without)
    assert_commands(log.flight, rows, tolerance)


def refused(*arguments):
    with pytest.raises(LogError) as caught:
        prepared(*arguments)
    return str(caught.value)


SPELLINGS = [
    "time pos_x pos_y pos_z quat_x quat_y quat_z quat_w vel_x vel_y vel_z ang_vel_x ang_vel_y "
    "ang_vel_z force_x force_y force_z torque_x torque_y torque_z",
    "Time(s) px py pz q_x q_y q_z q_w u v w p q r Fx Fy Fz Mx My Mz",
    "timestamp posX posY posZ oriX oriY oriZ oriW linVelX linVelY linVelZ omegaX omegaY omegaZ "
    "f_x f_y f_z tau_x tau_y tau_z",
    "stamp position.x position.y position.z orientation.x orientation.y orientation.z "
    "orientation.w linear.x linear.y linear.z angular.x angular.y angular.z force.x force.y "
    "force.z torque.x torque.y torque.z",
    "time_s x_m y_m z_m qx qy qz qw vx_mps vy_mps vz_mps wx_rad_s wy_rad_s wz_rad_s "
    "fx_N fy_N fz_N tx_Nm ty_Nm tz_Nm",
    "t pos[0] pos[1] pos[2] q[0] q[1] q[2] q[3] vel[0] vel[1] vel[2] gyro[0] gyro[1] gyro[2] "
    "force[0] force[1] force[2] torque[0] torque[1] torque[2]",
    "t p1 p2 p3 q1 q2 q3 q4 v1 v2 v3 omega1 omega2 omega3 F1 F2 F3 tau1 tau2 tau3",
    "t x y z qx qy qz qw surge sway heave rollspeed pitchspeed yawspeed fx fy fz tx ty tz",
]


@pytest.mark.parametrize("names", SPELLINGS)
def test_the_usual_spellings_in_any_order(tmp_path, rows, names):
    order = np.random.default_rng(0).permutation(20)
    header = ",".join(np.array(names.split())[order])
    (log,) = prepared(save_table(tmp_path / "a.csv", rows[:, order], header))
    assert_same(log, rows)
    assert log.warnings == [] and log.readings[0].startswith("Took ")


def test_columns_takes_percent_signs_and_brackets(tmp_path, rows):
    header = NAMES.replace("t,x,y,z", "%time,a[0],a[1],a[2]")
    table = [[stamp, *row[1:]] for stamp, row in zip(stamps(rows).tolist(), rows.tolist())]
    path = save_table(tmp_path / "a.csv", table, header)
    assert_same(*prepared(path, "--columns", "t=%time,x=a[0],y=a[1],z=a[2]"), rows)


def test_seconds_and_nanoseconds_apart(tmp_path, rows):
    table = [[*divmod(t, 10**9), *row[1:]] for t, row in zip(stamps(rows).tolist(), rows.tolist())]
    for names in ("sec,nanosec", "secs,nsecs", "stamp_sec,stamp_nsec", "time,nsec"):
        assert_same(*prepared(save_table(tmp_path / "a.csv", table, names + NAMES[1:])), rows)


def test_the_velocities_settle_an_ambiguous_unit_of_time(tmp_path):
    rows = flown(**TUMBLING)[::5]
    table = np.column_stack([rows[:, 0] * 1e6, rows[:, 1:]])  # 10 Hz in us, or 10 kHz in ns.
    (log,) = prepared(save_table(tmp_path / "a.csv", table))
    assert_states(log.flight, rows)


@pytest.mark.parametrize("with_twist", [True, False])
@pytest.mark.parametrize(
    ("names", "degrees"),
    [
        ("roll,pitch,yaw", False),
        ("roll,pitch,yaw", True),
        ("phi,theta,psi", False),
        ("roll [deg],pitch [deg],yaw [deg]", True),
        ("roll_deg,pitch_deg,yaw_deg", True),
    ],
)
def test_euler_angles(tmp_path, rows, names, degrees, with_twist):
    angles = attitudes(rows).as_euler("ZYX", degrees)[:, ::-1]
    rest = slice(8 if with_twist else 14, None)
    header = ",".join([*OURS[:4], names, *OURS[rest]])
    table = np.column_stack([rows[:, :4], angles, rows[:, rest]])
    (log,) = prepared(save_table(tmp_path / "a.csv", table, header))
    assert_same(log, rows, without="" if with_twist else "twist")


def test_small_angles_in_degrees_are_told_by_the_twist(tmp_path):
    rows = flown(reference_type="hold", exploration_stddev=0.3)[50:350]
    angles = attitudes(rows).as_euler("xyz", degrees=True)
    assert 0.1 < np.abs(angles).max() < 6.0
    header = NAMES.replace("qx,qy,qz,qw", "roll,pitch,yaw")
    table = np.column_stack([rows[:, :4], angles, rows[:, 8:]])
    assert_same(*prepared(save_table(tmp_path / "a.csv", table, header)), rows)


@pytest.mark.parametrize("names", ["qw,qx,qy,qz", "q0,q1,q2,q3", "qx,qy,qz,qw"])
def test_w_first_whatever_the_names_say(tmp_path, rows, names):
    table = np.column_stack([rows[:, :4], np.roll(rows[:, 4:8], 1, axis=1), rows[:, 8:]])
    (log,) = prepared(save_table(tmp_path / "a.csv", table, NAMES.replace("qx,qy,qz,qw", names)))
    assert_same(log, rows)
    assert "w first" in " ".join(log.readings + log.warnings) or names.startswith("qw")


def test_an_order_that_nothing_shows_is_asked_for(tmp_path, rows):
    table = np.column_stack([rows[:, :4], np.tile([0.5] * 4, (len(rows), 1)), rows[:, 14:]])
    path = save_table(tmp_path / "a.csv", table, ",".join(["t,x,y,z,q0,q1,q2,q3", *OURS[14:]]))
    assert "give --quaternion-order" in refused(path)
    assert prepared(path, "--quaternion-order", "wxyz")


def plotjuggler(path, *topics):
    """One row for each message, columns sorted by name, and the time of receipt to 1 ms."""
    rng, messages = np.random.default_rng(0), []
    for place, (topic, fields, times, values) in enumerate(topics):
        for time, row in zip(times.tolist(), values):
            cells = {"header/stamp/sec": time // 10**9, "header/stamp/nanosec": time % 10**9}
            cells = {f"{topic}/{k}": f"{v:.6f}" for k, v in [*cells.items(), *zip(fields, row)]}
            messages.append((time / 1e9 + 0.004 * place + rng.uniform(0, 0.003), cells))
    names = sorted({name for _, cells in messages for name in cells})
    table = [
        [f"{time:.3f}", *(cells.get(name, "") for name in names)]
        for time, cells in sorted(messages, key=lambda message: message[0])
    ]
    return save_table(path, table, ",".join(["__time", *names]))


def test_plotjuggler_with_a_row_for_each_message(tmp_path, rows):
    times, extra = stamps(rows), ["pose/covariance[0,0]", "pose/pose/orientation/roll"]
    extra += ["pose/pose/orientation/pitch", "pose/pose/orientation/yaw"]
    states = np.column_stack([rows[:, 1:14], rows[:, 0], attitudes(rows).as_euler("xyz")])
    path = plotjuggler(
        tmp_path / "a.csv",
        ("/rov/odom", ODOM_FIELDS + extra, times, states),
        ("/rov/cmd_wrench", WRENCH_FIELDS, times, rows[:, 14:]),
        ("/rov/reference", ODOM_FIELDS, times, rows[::-1, 1:14]),
    )
    (log,) = prepared(path)
    assert_same(log, rows, 1e-5)
    assert log.warnings == [] and "/rov/odom/header/stamp/sec" in log.readings[0]


def test_plotjuggler_with_thousands_of_columns(tmp_path, rows):
    rows, others = rows[:50], [f"status/a_long_name_for_the_value_{i}_of_it" for i in range(3000)]
    path = plotjuggler(
        tmp_path / "a.csv",
        ("/odom", ODOM_FIELDS, stamps(rows), rows[:, 1:14]),
        ("/cmd_wrench", WRENCH_FIELDS, stamps(rows), rows[:, 14:]),
        ("/diagnostics", others, stamps(rows[:1]), np.ones((1, 3000))),
    )
    assert_same(*prepared(path), rows, 1e-5)


def test_plotjuggler_with_two_states_asks_for_the_topic(tmp_path, rows):
    times = stamps(rows)
    path = plotjuggler(
        tmp_path / "a.csv",
        ("/ekf", ODOM_FIELDS, times, rows[:, 1:14]),
        ("/vio", ODOM_FIELDS, times, rows[::-1, 1:14]),
        ("/cmd_wrench", WRENCH_FIELDS, times, rows[:, 14:]),
    )
    assert "--odom-topic" in refused(path)
    assert_same(*prepared(path, "--odom-topic", "/ekf"), rows, 1e-5)


@pytest.mark.parametrize("field", ["thruster{}/effort", "effort[{}]", "data[{}]"])
def test_plotjuggler_with_twelve_thrusters(tmp_path, field):
    _, guess, rows = thrust_flight("free_flyer", 4.0)
    fields = [field.format(number) for number in range(12)]
    path = plotjuggler(
        tmp_path / "a.csv",
        ("/odom", ODOM_FIELDS, stamps(rows), rows[:, 1:14]),
        ("/cmd_thrust", fields, stamps(rows), rows[:, 14:]),
    )
    assert_same(*prepared(path, "--vehicle", save_vehicle(tmp_path, guess)), rows, 1e-5)


def rostopic(path, fields, rows, columns):
    """With a header in each message, and received a few milliseconds after its stamp."""
    late = np.random.default_rng(0).integers(1e6, 9e6, len(rows))
    names = ["header/seq", "header/stamp", "header/frame_id", *fields]
    table = [
        [time + delay, index, time, "odom", *row]
        for index, (time, delay, row) in enumerate(
            zip(stamps(rows).tolist(), late.tolist(), rows[:, columns].tolist())
        )
    ]
    header = ",".join(["%time", *(f"field.{name}".replace("/", ".") for name in names)])
    return save_table(path, table, header)


def test_rostopic_files_are_timed_by_their_stamps(tmp_path, rows):
    states = rostopic(tmp_path / "odom.csv", ODOM_FIELDS, rows, slice(1, 14))
    wrenches = rostopic(tmp_path / "wrench.csv", WRENCH_FIELDS, rows, slice(14, 20))
    for paths in ([states, wrenches], [wrenches, states], [tmp_path]):
        (log,) = prepared(*paths)
        assert_same(log, rows)
        assert log.warnings == []
    assert "give the file with the commands too" in refused(states)


def test_pose_twist_wrench_and_thrusts_in_four_files(tmp_path):
    _, guess, rows = thrust_flight()
    rostopic(tmp_path / "a.csv", [f"pose/{f}" for f in POSE_FIELDS], rows, slice(1, 8))
    rostopic(tmp_path / "b.csv", [f"twist/{f}" for f in TWIST_FIELDS], rows, slice(8, 14))
    rostopic(tmp_path / "a_wrench.csv", WRENCH_FIELDS, rows, slice(14, 20))
    rostopic(tmp_path / "c.csv", [f"effort{i}" for i in range(8)], rows, slice(14, None))
    # The efforts of a JointState are newtons, whether or not there is a curve.
    assert_same(*prepared(tmp_path, "--vehicle", save_vehicle(tmp_path, guess | CURVE)), rows)
    assert_same(*prepared(tmp_path), rows[:, :20])


def echo(path, rows, cells):
    """As `ros2 topic echo --csv` prints: every field in its order, and no names."""
    lines = [
        ",".join(map(str, [*divmod(time, 10**9), *cells(row)]))
        for time, row in zip(stamps(rows).tolist(), rows.tolist())
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


def odometry_cells(row):
    return ["odom", "base_link", *row[1:8], *[0.0] * 36, *row[8:14], *[0.0] * 36]


@pytest.mark.parametrize("frame", ["base_link", ""])
def test_ros2_topic_echo(tmp_path, rows, frame):
    states = echo(tmp_path / "a.csv", rows, odometry_cells)
    wrenches = echo(tmp_path / "b.csv", rows, lambda row: [frame, *row[14:]])
    assert_same(*prepared(states, wrenches), rows)
    poses = echo(tmp_path / "pose.csv", rows, lambda row: ["map", *row[1:8]])
    twists = echo(tmp_path / "twist.csv", rows, lambda row: [frame, *row[8:14]])
    assert_same(*prepared(poses, twists, wrenches), rows)
    unnamed = twists.rename(tmp_path / "c.csv")
    assert "could both go with" in refused(poses, unnamed, wrenches)


@pytest.mark.parametrize(
    "edit",
    [
        lambda line: line.replace(",", ";").replace(".", ","),
        lambda line: '"' + line.replace(",", '","') + '"',
        lambda line: line.replace(",", ", ") + ",",
    ],
)
def test_ros2_topic_echo_saved_by_a_spreadsheet(tmp_path, rows, edit):
    states = echo(tmp_path / "a.csv", rows, odometry_cells)
    wrenches = echo(tmp_path / "b.csv", rows, lambda row: ["base_link", *row[14:]])
    for path in (states, wrenches):
        path.write_text("".join(f"{edit(line)}\n" for line in path.read_text().splitlines()))
    assert_same(*prepared(states, wrenches), rows)
    states.write_text("")
    assert "a.csv, which is empty" in refused(states, wrenches)


@pytest.mark.parametrize("names", [[f"thruster{i}" for i in range(8)], [""]])
def test_ros2_topic_echo_of_a_joint_state(tmp_path, names):
    _, guess, rows = thrust_flight()
    echo(tmp_path / "a.csv", rows, odometry_cells)
    echo(tmp_path / "b.csv", rows, lambda row: ["", *names, "", "", *row[14:]])
    assert_same(*prepared(tmp_path, "--vehicle", save_vehicle(tmp_path, guess | CURVE)), rows)


def test_pairs_of_files_that_all_start_at_zero_go_by_their_names(tmp_path):
    flights = {number: flown(**TUMBLING)[100 * number :][:200].copy() for number in (1, 2, 3)}
    for number, rows in flights.items():
        rows[:, 0] -= rows[0, 0]
        save_table(tmp_path / f"state_{number}.csv", rows[:, :14], ",".join(STATE))
        header = ",".join(["t", *OURS[14:]])
        save_table(tmp_path / f"wrench_{number}.csv", rows[:, [0, *range(14, 20)]], header)
    (tmp_path / "state_4.csv").touch()
    logs = prepared(tmp_path)
    assert len(logs) == 3 and warned(logs[0], "state_4.csv, which is empty")
    for log, rows in zip(logs, flights.values()):
        assert_same(log, rows)


def test_a_flight_that_is_given_twice_counts_once(tmp_path, rows):
    paths = [save_table(tmp_path / name, rows) for name in ("a.csv", "copy.csv")]
    (log,) = prepared(*paths, paths[0])
    assert warned(log, "only once") and warned(log, "whose states are in")


def test_commands_of_another_time_are_refused(tmp_path, rows):
    states = save_table(tmp_path / "a.csv", rows[:, :14], ",".join(STATE))
    late = np.column_stack([rows[:, 0] + 100.0, rows[:, 14:]])
    wrenches = save_table(tmp_path / "b.csv", late, ",".join(["t", *OURS[14:]]))
    assert "do not overlap" in refused(states, wrenches)


def test_commands_in_the_unit_of_the_curve(tmp_path):
    _, guess, rows = thrust_flight()
    table = np.column_stack([rows[:, :14], to_microseconds(rows[:, 14:])])
    pulses = save_table(tmp_path / "us.csv", table, thrust_header(rows))
    newtons = save_table(tmp_path / "n.csv", rows, thrust_header(rows))
    assert "give thrusters.curve" in refused(pulses, "--vehicle", save_vehicle(tmp_path, guess))
    vehicle = ["--vehicle", save_vehicle(tmp_path, guess | CURVE)]
    assert_same(*prepared(pulses, *vehicle), rows)
    assert "give --command-unit N" in refused(newtons, *vehicle)
    assert_same(*prepared(newtons, *vehicle, "--command-unit", "N"), rows)


def test_another_number_of_thrusters_is_refused(tmp_path):
    _, guess, rows = thrust_flight()
    path = tmp_path / "a.csv"
    vehicle = ["--vehicle", save_vehicle(tmp_path, guess)]
    for table in (rows[:, :-2], np.column_stack([rows, rows[:, -1]])):
        path.write_text(csv_text(table, thrust_header(table)))
        count = table.shape[1] - 14
        assert f"for {count} thrusters, and the vehicle has 8" in refused(path, *vehicle)
    assert "say where the thrusters are" in refused(path)


def test_two_files_of_states_do_not_share_one_of_commands(tmp_path, rows):
    other = flown(**TUMBLING)[300:550, :14].copy()
    other[:, 0] = rows[:, 0]
    for name, table in (("odom.csv", rows), ("reference.csv", other)):
        save_table(tmp_path / name, table[:, :14], ",".join(STATE))
    save_table(tmp_path / "wrench.csv", rows[:, [0, *range(14, 20)]], ",".join(["t", *OURS[14:]]))
    assert "reference.csv cover the same time" in refused(tmp_path)
    # One after the other, they may.
    save_table(tmp_path / "odom.csv", rows[:120, :14], ",".join(STATE))
    save_table(tmp_path / "reference.csv", rows[120:, :14], ",".join(STATE))
    assert [len(log.flight) for log in prepared(tmp_path)] == [120, 130]


def test_columns_that_no_file_has_are_refused(tmp_path, rows):
    save_table(tmp_path / "a.csv", rows[:, :14], ",".join(["when", *STATE[1:]]))
    save_table(tmp_path / "b.csv", rows[:, [0, *range(14, 20)]], ",".join(["t", *OURS[14:]]))
    assert_same(*prepared(tmp_path, "--columns", "t=when"), rows)
    assert "named dvl_x" in refused(tmp_path, "--columns", "t=when,vx=dvl_x,vy=dvl_y,vz=dvl_z")


@pytest.mark.parametrize(("ours", "absent"), [("z", "x, y"), ("yaw", "roll, pitch"), ("u2", "u1")])
def test_a_part_of_a_quantity_in_columns_is_not_ignored(tmp_path, rows, ours, absent):
    header = ",".join([*SPELLINGS[0].split(), "better"])
    path = save_table(tmp_path / "a.csv", np.column_stack([rows, rows[:, 3]]), header)
    assert f"no column is named {absent};" in refused(path, "--columns", f"{ours}=better")


def test_columns_swaps_two_thrusters_of_eight(tmp_path):
    _, guess, rows = thrust_flight()
    path = save_table(tmp_path / "a.csv", rows[:, [*range(14), 15, 14, *range(16, 22)]], "t")
    path.write_text(thrust_header(rows) + path.read_text()[1:])
    flags = ["--vehicle", save_vehicle(tmp_path, guess), "--columns", "u1=u2,u2=u1"]
    assert_same(*prepared(path, *flags), rows)


@pytest.mark.parametrize("unit", ["kgf", "%"])
def test_thrusts_in_another_unit_need_a_curve(tmp_path, unit):
    _, guess, rows = thrust_flight()
    header = ",".join(STATE + [f"thrust{number} [{unit}]" for number in range(8)])
    path = save_table(tmp_path / "a.csv", np.hstack([rows[:, :14], rows[:, 14:] / 10]), header)
    assert f"unit {unit!r}" in refused(path, "--vehicle", save_vehicle(tmp_path, guess))
    curve = {"thrusters_curve_commands": (-9.0, 9.0), "thrusters_curve_thrusts": (-90.0, 90.0)}
    assert_same(*prepared(path, "--vehicle", save_vehicle(tmp_path, guess | curve)), rows)


def test_frames_in_the_names_are_heeded(tmp_path, rows):
    world = attitudes(rows).apply(rows[:, 14:17].copy())
    names = [*STATE, *(f"f{axis}_world" for axis in "xyz"), *OURS[14:]]
    names[17:20] = [f"force_body_{axis}" for axis in "xyz"]
    table = np.hstack([rows[:, :14], world, rows[:, 14:]])
    (log,) = prepared(save_table(tmp_path / "a.csv", table, ",".join(names)))
    assert_same(log, rows)
    assert log.warnings == []
    path = save_table(tmp_path / "a.csv", rows, ",".join(names[:17] + names[20:]))
    assert warned(*prepared(path), "'fx_world' names the world frame")
    path = save_table(tmp_path / "a.csv", rows, NAMES.replace("x,y,z", "x_ned,y_ned,z_ned"))
    assert warned(*prepared(path), "suggests --axes ned")
    assert not warned(*prepared(path, "--axes", "ned"), "suggests")


def test_other_velocities_beside_a_pose_do_no_harm(tmp_path, rows):
    header = NAMES.replace("vx,vy,vz,wx,wy,wz", "gps_vx,gps_vy,gps_vz,dvl_vx,dvl_vy,dvl_vz")
    (log,) = prepared(save_table(tmp_path / "a.csv", rows, header))
    assert_same(log, rows, without="twist")
    assert warned(log, "several columns could be vx")
    # Only the command checks a twist, so only it looks for one.
    path = save_table(tmp_path / "a.csv", rows, header.replace("dvl_v", "gyro_"))
    assert_same(read_log(path), rows, without="twist")
