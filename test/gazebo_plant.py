"""The simulator's delay, lag and sensors around a vehicle that Gazebo moves."""

from contextlib import contextmanager

import numpy as np
from gazebo_world import Gazebo, example_world, thrust_topics, world_around
from scipy.spatial.transform import Rotation

from lie_adaptive_control.demo.scenarios import config_file, settings_from
from lie_adaptive_control.geometry import so3
from lie_adaptive_control.simulation import Simulator, SimulatorSettings


class GazeboSimulator(Simulator):
    """Of the settings' vehicle, only the thrusters' bounds, lag and gains are used.

    The period has to be a whole number of Gazebo's steps.
    """

    def __init__(self, gazebo, settings, rng):
        super().__init__(settings, rng)
        steps = settings.period / gazebo.step
        assert abs(steps - round(steps)) < 1e-6
        self.gazebo, self.state = gazebo, gazebo.state
        self._topics = thrust_topics(gazebo.model, self.vehicle.thrusters.count)
        # Gazebo's steps are all alike. What does not fill one yet waits here.
        self._filled, self._mean = 0.0, 0.0

    def _driven(self, thrusts, duration):
        forces, steps, rows = self.vehicle.gains * thrusts, duration / self.gazebo.step, []
        while self._filled + steps > 1.0 - 1e-6:
            rows.append((self._mean + (1.0 - self._filled) * forces).tolist())
            steps, self._filled, self._mean = steps - (1.0 - self._filled), 0.0, 0.0
        self._filled, self._mean = self._filled + steps, self._mean + steps * forces
        return self.gazebo.advance(self._topics, rows) if rows else self.state


def example_settings():
    """What config/bluerov2_heavy.yaml tells our own simulator of the ROV in the example's world."""
    return settings_from(config_file("bluerov2_heavy"), "simulator")


@contextmanager
def example_rov(settings, rng):
    """That ROV in Gazebo."""
    root = example_world()
    # The simulator bounds the commands, and gains may take the forces beyond those bounds.
    for plugin in root.iterfind("world/model/plugin[max_thrust_cmd]"):
        for tag in ("min_thrust_cmd", "max_thrust_cmd"):
            plugin.remove(plugin.find(tag))
    with Gazebo(root) as gazebo:
        yield GazeboSimulator(gazebo, settings, rng)


@contextmanager
def exported(vehicle, sdf, period):
    """The text that `--sdf` wrote, in Gazebo, behind the delay and the lag that it asks for."""
    thrusters = {f"thrusters_{k}": v for k, v in vehicle.thrusters.arguments().items()}
    delay = max(vehicle.delay, 0.0)
    settings = SimulatorSettings(**thrusters, thrusters_lag=vehicle.lag, delay=delay, period=period)
    root = world_around(sdf, vehicle.gravity, vehicle.medium == "water")
    with Gazebo(root) as gazebo:
        yield GazeboSimulator(gazebo, settings, np.random.default_rng(0))


def replayed(simulator, thrusts):
    """The true state after each row of thrusts, held for a period."""
    states = []
    for row in thrusts:
        simulator.command_thrusts(row)
        simulator.advance()
        states.append(simulator.state)
    return states


def furthest_apart(states, others):
    """The largest distance, m, and angle, degrees, between two motions."""
    pairs = [(a.pose, b.pose) for a, b in zip(states, others)]
    distances = [np.subtract(a.position, b.position) for a, b in pairs]
    turns = [so3.log(so3.multiply(so3.conjugate(a[1]), b[1])) for a, b in pairs]
    return np.linalg.norm(distances, axis=1).max(), np.degrees(np.linalg.norm(turns, axis=1).max())


def stepped(gazebo, topics, rows):
    """Before each step the twist and the attitude, and over it the acceleration.

    Gazebo takes Euler steps: of the angular velocity in the body frame, and of the linear one in
    the world frame. Undoing just that leaves no error of integration.
    """
    states = [gazebo.state] + [gazebo.advance(topics, [row]) for row in rows]
    twists = np.array([state.twist for state in states])
    attitudes = Rotation.from_quat([state.pose.quaternion_xyzw for state in states])
    angular, linear = twists[:, :3], twists[:, 3:]
    change = attitudes[:-1].apply(np.diff(attitudes.apply(linear), axis=0), inverse=True)
    accelerations = np.hstack([np.diff(angular, axis=0), change]) / gazebo.step
    accelerations[:, 3:] -= np.cross(angular, linear)[:-1]
    return twists[:-1], accelerations, attitudes[:-1].as_quat()


def misfit(vehicle, thrusts, motion):
    """On each axis, the RMS of the wrench that the model leaves unexplained."""
    return np.sqrt(np.mean((vehicle.needed(*motion) - thrusts @ vehicle.mixer.T) ** 2, axis=0))
