"""Where other people's logs are, and what is known of their vehicles.

LIE_OTHER_LOGS names a folder with these checkouts, which are not ours to ship:
`eth` (ethz-asl/data-driven-dynamics), `pyulog` (PX4/pyulog), `tartan` (Tartan-AUV/TAUV-Playground).
"""

import os
from pathlib import Path

import numpy as np
import pytest

_ROOT = Path(os.environ.get("LIE_OTHER_LOGS", "absent"))
ETH = _ROOT / "eth" / "resources" / "quadrotor_model.csv"
ULOGS = _ROOT / "pyulog" / "test"
TARTAN = _ROOT / "tartan" / "dynamics-parameter-estimation" / "data" / "bags-12-01-22"

_PULSES = np.linspace(1000.0, 2000.0, 41)
# PX4's simulated Iris. A rotor turns at the pulse less 900, in rad/s.
IRIS = {
    "medium": "air",
    "gravity": 9.81,
    "thrusters_positions": [
        (0.13, -0.22, 0.023),
        (-0.13, 0.2, 0.023),
        (0.13, 0.22, 0.023),
        (-0.13, -0.2, 0.023),
    ],
    "thrusters_directions": [(0.0, 0.0, 1.0)] * 4,
    "thrusters_torque_ratios": [-0.06, -0.06, 0.06, 0.06],
    "thrusters_curve_commands": _PULSES,
    "thrusters_curve_thrusts": 5.84e-6 * (_PULSES - 900.0) ** 2,
}
# Its hull has 1.5 kg, and its rotors, IMU and GPS add 45 g. The moments are the hull's.
IRIS_MASS, IRIS_MOMENTS = 1.545, (0.029125, 0.029125, 0.055225)


def needs(path):
    return pytest.mark.skipif(not path.exists(), reason=f"no {path.name} below LIE_OTHER_LOGS")


def tartan_pairs(numbers):
    return [TARTAN / f"{kind}_{n}.csv" for n in numbers for kind in ("navigation_state", "wrench")]
