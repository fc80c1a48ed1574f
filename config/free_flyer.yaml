# A 10 kg free-flyer without gravity, for vehicle.launch.py. See docs/vehicle.md.
# Replace the body and the limits with your own.

/**:
  ros__parameters:
    mass: 10.0                                    # kg
    inertia: [0.16, 0.0, 0.0, 0.15, 0.0, 0.17]    # ixx, ixy, ixz, iyy, iyz, izz, kg m^2
    center_of_mass: [0.0, 0.0, 0.0]               # m, from the origin of odom's body frame
    gravity: 0.0
    wrench_limits: [0.08, 0.08, 0.08, 0.6, 0.6, 0.6]    # N m and N, on all axes at once
    max_position_error: 0.5                       # m; beyond it nothing is explored or learnt
    max_rotation_error: 0.5                       # rad

    reference.type: hold
    # One over the square of what is tolerable: 0.1 rad, 0.1 m, 0.1 rad/s, 0.1 m/s,
    # and 0.05 N m and 0.5 N.
    state_weights: [100.0, 100.0, 100.0, 100.0, 100.0, 100.0,
                    100.0, 100.0, 100.0, 100.0, 100.0, 100.0]
    input_weights: [400.0, 400.0, 400.0, 4.0, 4.0, 4.0]
    goal.max_speed: 0.2
    goal.max_acceleration: 0.025
    goal.max_angular_speed: 0.3
    goal.max_angular_acceleration: 0.1
    max_estimate_ratio: 3.0
    exploration.bandwidth: 0.7                    # Hz
    exploration.stddev: 0.0
    # To turn exploration on:
    #   ros2 param set /controller exploration.stddev "[0.025, 0.025, 0.025, 0.2, 0.2, 0.2]"
