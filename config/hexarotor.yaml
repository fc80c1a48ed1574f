# A hexarotor with arms of 0.3 m. Each rotor is tilted by 30 degrees about its arm, the other way
# from its neighbours, so that it can push sideways. See docs/vehicle.md.

/**:
  ros__parameters:
    medium: air
    gravity: 9.81
    mass: 2.0                                     # kg
    inertia: [0.03, 0.0, 0.0, 0.03, 0.0, 0.05]    # ixx, ixy, ixz, iyy, iyz, izz, kg m^2
    period: 0.01                                  # s
    # Anticlockwise from front left, seen from above.
    thrusters.positions: [
       0.2598,  0.1500,  0.0000,
       0.0000,  0.3000,  0.0000,
      -0.2598,  0.1500,  0.0000,
      -0.2598, -0.1500,  0.0000,
       0.0000, -0.3000,  0.0000,
       0.2598, -0.1500,  0.0000]
    thrusters.directions: [
      -0.2500,  0.4330,  0.8660,
       0.5000,  0.0000,  0.8660,
      -0.2500, -0.4330,  0.8660,
      -0.2500,  0.4330,  0.8660,
       0.5000,  0.0000,  0.8660,
      -0.2500, -0.4330,  0.8660]
    # Positive for a rotor that turns clockwise, seen from above.
    thrusters.torque_ratios: [0.016, -0.016, 0.016, -0.016, 0.016, -0.016]
    thrusters.min: 0.5    # N
    thrusters.max: 12.5
    safe_wrench: weight

    tuning: auto
    reference.type: hold
    reference.size: 1.0        # for `reference.type: figure_eight`, m, s and rad
    reference.lap_time: 14.0
    reference.tilt: 0.05

# The simulator's truth, for `lie-adaptive demo --scenario hexarotor`.
# It is a third heavier than the guess.
# Delete this section for a real vehicle.
/**/simulator:
  ros__parameters:
    mass: 2.65
    inertia: [0.044, 0.001, 0.0, 0.041, 0.001, 0.07]
    center_of_mass: [0.004, -0.003, -0.01]
    drag.linear: [0.0, 0.0, 0.0, 0.3, 0.3, 0.2]
    thrusters.gains: [1.06, 0.93, 0.98, 1.08, 0.92, 1.03]
    thrusters.lag: 0.04
    delay: 0.01
    twist_lag: 0.01
    noise.twist: 0.008
    noise.pose: 0.0005
    noise.pose_time_constant: 0.5
