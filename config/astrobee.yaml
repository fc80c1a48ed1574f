# A free-flyer with the body of NASA's Astrobee, and twelve one-way nozzles in a layout of our own:
# along each axis, two opposed pairs that lie 0.2 m apart. See docs/vehicle.md.

/**:
  ros__parameters:
    medium: vacuum    # at its speeds the cabin's air does not matter
    gravity: 0.0
    mass: 9.584                                         # kg
    inertia: [0.1534, 0.0, 0.0, 0.1427, 0.0, 0.1623]    # ixx, ixy, ixz, iyy, iyz, izz, kg m^2
    thrusters.positions: [
      -0.150,  0.100,  0.000,
      -0.150, -0.100,  0.000,
       0.150,  0.100,  0.000,
       0.150, -0.100,  0.000,
       0.000, -0.150,  0.100,
       0.000, -0.150, -0.100,
       0.000,  0.150,  0.100,
       0.000,  0.150, -0.100,
       0.100,  0.000, -0.150,
      -0.100,  0.000, -0.150,
       0.100,  0.000,  0.150,
      -0.100,  0.000,  0.150]
    thrusters.directions: [
       1.000,  0.000,  0.000,
       1.000,  0.000,  0.000,
      -1.000,  0.000,  0.000,
      -1.000,  0.000,  0.000,
       0.000,  1.000,  0.000,
       0.000,  1.000,  0.000,
       0.000, -1.000,  0.000,
       0.000, -1.000,  0.000,
       0.000,  0.000,  1.000,
       0.000,  0.000,  1.000,
       0.000,  0.000, -1.000,
       0.000,  0.000, -1.000]
    thrusters.min: 0.0    # N
    thrusters.max: 0.6

    tuning: auto
    reference.type: hold
    reference.size: 0.5        # for `reference.type: figure_eight`, m, s and rad
    reference.lap_time: 30.0
    reference.tilt: 0.3

# The simulator's truth, for `lie-adaptive demo --scenario free_flyer`.
# It carries 4 kg of cargo that the controller is not told of.
# Delete this section for a real vehicle.
/**/simulator:
  ros__parameters:
    mass: 13.6
    inertia: [0.23, 0.01, -0.015, 0.24, 0.005, 0.2]
    center_of_mass: [0.01, -0.005, -0.02]
    thrusters.gains: [1.06, 0.93, 0.98, 1.08, 0.92, 1.03, 1.05, 0.95, 1.02, 0.91, 1.07, 1.0]
    thrusters.lag: 0.05
    period: 0.025
    delay: 0.02
    twist_lag: 0.02
    noise.twist: 0.001
    noise.pose: 0.0005
    noise.pose_time_constant: 0.5
