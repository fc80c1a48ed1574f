"""A log to a body: `fit_flight` beside `mujoco.sysid`, which fits rollouts of one-second pieces.

It needs the extra `benchmarks`. Both get the same noisy flights on MuJoCo, the same first guess,
and one core. The peer takes one Runge-Kutta step for each sample, and its default tolerances.
"""

from contextlib import redirect_stdout
from io import StringIO
from time import process_time

import common
import mujoco
import numpy as np
from identification_flights import NOISE, NOMINAL, Run
from mujoco import sysid
from scipy.spatial.transform import Rotation

from lie_adaptive_control.identification import fit_flight
from lie_adaptive_control.model import Body, Flight
from lie_adaptive_control.model.body import PAPER_BODY, UPPER

SEEDS, SECONDS, PERIOD, PIECE = 3, 40.0, 0.02, 50


def specification() -> mujoco.MjSpec:
    """The nominal body, with a motor for each axis, a gyro and a velocimeter."""
    ixx, ixy, ixz, iyy, iyz, izz = NOMINAL.inertia
    gears = (" ".join(map(str, gear)) for gear in np.roll(np.eye(6), 3, axis=1))
    motors = "".join(f'<motor name="u{i}" site="o" gear="{gear}"/>' for i, gear in enumerate(gears))
    return mujoco.MjSpec.from_string(
        f"""<mujoco><option integrator="RK4" timestep="{PERIOD}" gravity="0 0 0"/>
        <worldbody><body name="body"><freejoint name="free"/><site name="o"/>
        <inertial mass="{NOMINAL.mass}" pos="0 0 0"
                  fullinertia="{ixx} {iyy} {izz} {ixy} {ixz} {iyz}"/>
        </body></worldbody><actuator>{motors}</actuator>
        <sensor><gyro name="w" site="o"/><velocimeter name="v" site="o"/></sensor></mujoco>"""
    )


def by_mujoco(flight: Flight) -> Body:
    spec = specification()
    model, times = spec.compile(), PERIOD * np.arange(PIECE + 1)
    starts, controls, readings = [], [], []
    for first in range(0, len(flight.times) - PIECE, PIECE):
        quaternion, twist = flight.quaternions_xyzw[first], flight.twists[first]
        pose = np.concatenate([flight.positions[first], np.roll(quaternion, 1)])
        velocity = np.concatenate([Rotation.from_quat(quaternion).apply(twist[3:]), twist[:3]])
        starts.append(sysid.create_initial_state(model, pose, velocity))
        wrenches = flight.wrenches[first : first + PIECE + 1]
        controls.append(sysid.TimeSeries.from_control_names(times, wrenches, model))
        # A step reads the sensors at its start, and the peer files them under its end.
        twists = flight.twists[[first, *range(first, first + PIECE)]]
        readings.append(sysid.TimeSeries.from_names(times, twists, model))
    names = [str(index) for index in range(len(starts))]
    pieces = sysid.ModelSequences("flight", spec, names, starts, controls, readings)
    guess = sysid.ParameterDict()
    guess.add(sysid.body_inertia_param(spec, model, "body", sysid.InertiaType.Pseudo))
    residual = sysid.build_residual_fn(models_sequences=[pieces], n_threads=1, resample_true=False)
    with redirect_stdout(StringIO()):
        best, _ = sysid.optimize(guess, residual, verbose=False)
    body = sysid.apply_param_modifiers(best, spec).body("body")
    axes = Rotation.from_quat(np.roll(body.iquat, -1)).as_matrix()
    return Body(body.mass[0], (axes * body.inertia @ axes.T)[UPPER], body.ipos)


def by_us(flight: Flight) -> Body:
    return fit_flight(flight, NOMINAL, 0.0).body


def measured(flight: Flight) -> list[list[float]]:
    """Processor seconds, `e_Ib` and `e_m`, for us and for the peer."""
    rows = []
    for fit in (by_us, by_mujoco):
        started = process_time()
        body = fit(flight)
        seconds = process_time() - started
        inertia = np.linalg.norm(body.inertia_matrix - PAPER_BODY.inertia_matrix)
        rows.append([seconds, inertia, abs(body.mass - PAPER_BODY.mass)])
    return rows


def main() -> None:
    by_us(Run(SEEDS, NOISE).fly(5.0))  # Loading libraries is not timed.
    results = np.array([measured(Run(seed, NOISE).fly(SECONDS + PERIOD)) for seed in range(SEEDS)])
    for name, medians in zip(("fit_flight", "mujoco.sysid"), np.median(results, axis=0)):
        for quantity, value in zip(("processor time, s", "e_Ib", "e_m"), medians):
            common.report(f"{name}, median of {SEEDS} flights: {quantity}", value)
    ratio = np.median(results[:, 1, 0] / results[:, 0, 0])
    common.report("time of mujoco.sysid over that of fit_flight", ratio, ">= 50")


if __name__ == "__main__":
    main()
