# The paper's scenario: a 2 kg body on a helix, without gravity or noise.
# The controller and the identifier start with twice the true mass and inertia.
# docs/parameters.md lists every parameter. In a list, give every number a decimal point.
# For the paper's own fit, add a section /**/identifier with `method: paper`.

/**:
  ros__parameters:
    mass: 4.0                                  # kg
    inertia: [2.0, 0.4, 0.2, 2.0, 0.4, 2.0]    # ixx, ixy, ixz, iyy, iyz, izz, kg m^2
    # Three each for rotation, position, angular velocity and linear velocity.
    state_weights: [100.0, 100.0, 100.0, 10.0, 10.0, 10.0, 200.0, 200.0, 200.0, 10.0, 10.0, 10.0]
    input_weights: [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]    # torque, force
    reference.angular_velocity: [0.0, 0.0, 1.0]      # rad/s, body frame
    reference.linear_velocity: [2.0, 0.0, 0.2]       # m/s, body frame
    exploration.stddev: 5.0                          # N m and N

/**/simulator:
  ros__parameters:
    mass: 2.0
    inertia: [1.0, 0.2, 0.1, 1.0, 0.2, 1.0]
    period: 0.02                               # s
