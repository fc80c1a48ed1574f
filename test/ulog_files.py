"""ULog files, written after PX4's description of the format."""

from struct import pack

import numpy as np
from log_vehicles import in_ned, in_world_frame

BOOT = 5_000_000  # µs
_TYPES = {"uint64_t": "<u8", "float": "<f4", "bool": "u1"}


def record(kind, payload):
    return pack("<HB", len(payload), ord(kind)) + payload


def save_ulog(path, topics, parameters):
    """`topics` gives each topic's fields as arrays, with `timestamp` first."""
    parts = [b"ULog\x01\x12\x35\x01" + pack("<Q", BOOT), record("B", bytes(40))]
    subscriptions, messages = [], []
    for number, (topic, fields) in enumerate(topics.items()):
        kinds = {
            name: "uint64_t" if "timestamp" in name else "bool" if a.dtype == bool else "float"
            for name, a in fields.items()
        }
        text = "".join(
            f"{kinds[name]}{list(a.shape[1:]) or ''} {name};" for name, a in fields.items()
        )
        parts.append(record("F", f"{topic}:{text}".encode()))
        subscriptions.append(record("A", pack("<BH", 0, number) + topic.encode()))
        layout = [(name, _TYPES[kinds[name]], a.shape[1:]) for name, a in fields.items()]
        table = np.empty(len(fields["timestamp"]), layout)
        for name, values in fields.items():
            table[name] = values
        data, size = table.tobytes(), table.itemsize
        start = pack("<HBH", size + 2, ord("D"), number)
        messages += [
            (stamp, start + data[i * size : (i + 1) * size])
            for i, stamp in enumerate(fields["timestamp"].tolist())
        ]
    for name, value in parameters.items():
        kind, code = ("int32_t", "<i") if isinstance(value, int) else ("float", "<f")
        key = f"{kind} {name}".encode()
        parts.append(record("P", bytes([len(key)]) + key + pack(code, value)))
    messages.sort(key=lambda message: message[0])
    path.write_bytes(b"".join([*parts, *subscriptions, *(data for _, data in messages)]))
    return path


def rotor_parameters(thrusters):
    """PX4's moment is `CT (p × a - KM a)`, in FRD axes."""
    parameters = {"CA_ROTOR_COUNT": thrusters.count, "THR_MDL_FAC": 0.5, "MAV_TYPE": 13}
    for i in range(thrusters.count):
        values = [*thrusters.positions[i] * [1, -1, -1], *thrusters.directions[i] * [1, -1, -1]]
        values += [thrusters.max[i], -thrusters.torque_ratios[i]]
        keys = ("PX", "PY", "PZ", "AX", "AY", "AZ", "CT", "KM")
        parameters |= {f"CA_ROTOR{i}_{key}": float(value) for key, value in zip(keys, values)}
    return parameters


def px4_topics(rows, largest, old=False, motor_stride=1, place_stride=1):
    """Of rows with thrusts. `old` is PX4 1.9: PWM, and the rates beside the attitude."""
    rows = in_world_frame(in_ned(rows, wrench=False), 8)
    stamps = BOOT + np.rint(rows[:, 0] * 1e6).astype(np.int64)

    def topic(stride, **fields):
        return {name: a[::stride] for name, a in {"timestamp": stamps, **fields}.items()}

    def named(names, first):
        return dict(zip(names.split(), rows[:, first:].T))

    place = named("x y z", 1) | named("vx vy vz", 8)
    valid, attitude = np.ones(len(rows), dtype=bool), np.roll(rows[:, 4:8], 1, axis=1)
    topics = {"vehicle_local_position": topic(place_stride, **place, xy_valid=valid)}
    shares = np.full((len(rows), 12), np.nan)
    shares[:, : rows.shape[1] - 14] = rows[:, 14:] / largest
    if old:
        rates = named("rollspeed pitchspeed yawspeed", 11)
        return topics | {
            "vehicle_attitude": topic(1, q=attitude, **rates),
            "actuator_outputs": topic(motor_stride, output=np.nan_to_num(1000 + 1000 * shares)),
        }
    return topics | {
        "vehicle_attitude": topic(1, q=attitude),
        "vehicle_angular_velocity": topic(1, xyz=rows[:, 11:14]),
        "actuator_motors": topic(motor_stride, control=shares),
    }
