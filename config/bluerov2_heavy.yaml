# A BlueROV2 Heavy. Published figures are those of von Benzon et al., JMSE 10(12) 1898.
# Added mass, drag and buoyancy are left out: they are learnt. See docs/vehicle.md.

/**:
  ros__parameters:
    medium: water
    gravity: 9.81
    mass: 13.5                                    # kg, in air
    inertia: [0.26, 0.0, 0.0, 0.23, 0.0, 0.37]    # ixx, ixy, ixz, iyy, iyz, izz, kg m^2
    # Four level thrusters and four upright ones, each front right, front left, rear right,
    # rear left. Check the order and the signs against your wiring.
    thrusters.positions: [
       0.156, -0.111, -0.085,
       0.156,  0.111, -0.085,
      -0.156, -0.111, -0.085,
      -0.156,  0.111, -0.085,
       0.120, -0.218,  0.000,
       0.120,  0.218,  0.000,
      -0.120, -0.218,  0.000,
      -0.120,  0.218,  0.000]
    thrusters.directions: [
       0.707,  0.707,  0.000,
       0.707, -0.707,  0.000,
       0.707, -0.707,  0.000,
       0.707,  0.707,  0.000,
       0.000,  0.000,  1.000,
       0.000,  0.000,  1.000,
       0.000,  0.000,  1.000,
       0.000,  0.000,  1.000]
    thrusters.min: -39.9    # N, a T200 at 16 V
    thrusters.max: 51.4

    tuning: auto
    reference.type: hold
    reference.size: 1.0        # for `reference.type: figure_eight`, m, s and rad
    reference.lap_time: 25.0
    reference.tilt: 0.3

# The simulator's truth, for `lie-adaptive demo --scenario rov`.
# Delete this section for a real vehicle.
/**/simulator:
  ros__parameters:
    added_mass: [0.189, 0.135, 0.222, 6.36, 7.12, 18.68]
    drag.linear: [0.0, 0.8, 0.0, 13.7, 0.0, 33.0]
    drag.quadratic: [1.19, 0.47, 1.5, 141.0, 217.0, 190.0]
    buoyancy: 131.454    # 0.0134 m^3 of fresh water
    center_of_buoyancy: [0.0, 0.0, 0.01]
    # The rest is our choice.
    thrusters.gains: [1.06, 0.93, 0.98, 1.08, 0.92, 1.03, 1.05, 0.95]
    thrusters.lag: 0.1
    period: 0.02
    delay: 0.02
    twist_lag: 0.02
    noise.twist: 0.005
    noise.pose: 0.001
    noise.pose_time_constant: 0.5
