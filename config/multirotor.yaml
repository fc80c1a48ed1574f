# A fully actuated multirotor of 2.5 kg with tilted rotors, for vehicle.launch.py.
# See docs/vehicle.md. Replace the body and the limits with your own.

/**:
  ros__parameters:
    mass: 2.5                                     # kg
    inertia: [0.04, 0.0, 0.0, 0.04, 0.0, 0.07]    # ixx, ixy, ixz, iyy, iyz, izz, kg m^2
    center_of_mass: [0.0, 0.0, 0.0]               # m, from the origin of odom's body frame
    gravity: 9.81
    wrench_limits: [2.0, 2.0, 1.0, 8.0, 8.0, 45.0]    # N m and N, on all axes at once
    max_position_error: 1.0                       # m; beyond it nothing is explored or learnt
    max_rotation_error: 0.5                       # rad

    reference.type: hold
    period: 0.01                                  # s
    # One over the square of what is tolerable: 0.1 rad, 0.1 m, 1 rad/s, 0.5 m/s,
    # and 0.33 N m and 2 N.
    state_weights: [100.0, 100.0, 100.0, 100.0, 100.0, 100.0, 1.0, 1.0, 1.0, 4.0, 4.0, 4.0]
    input_weights: [9.0, 9.0, 9.0, 0.25, 0.25, 0.25]
    goal.max_speed: 1.0
    goal.max_acceleration: 1.0
    odom_timeout: 0.2                             # s
    safe_wrench: weight
    disturbance.enabled: true                     # wind, and a weight that is not yet learnt
    max_estimate_ratio: 3.0
    exploration.bandwidth: 3.0                    # Hz
    exploration.stddev: 0.0
    # To turn exploration on:
    #   ros2 param set /controller exploration.stddev "[0.15, 0.15, 0.15, 1.5, 1.5, 2.0]"
