# MPC on the figure eight, with thrusters that saturate, from a body that is 50 % off.

/**:
  ros__parameters:
    mass: 3.0
    inertia: [1.5, 0.3, 0.15, 1.5, 0.3, 1.5]
    wrench_limits: [1.5, 1.5, 1.5, 4.0, 4.0, 4.0]    # torque in N m, force in N
    method: mpc
    horizon: 20
    reference.type: figure_eight
    reference.size: 2.0
    exploration.stddev: [0.7, 0.7, 0.7, 1.5, 1.5, 1.5]
    exploration.bandwidth: 3.0    # Hz, so that real thrusters could follow

/**/simulator:
  ros__parameters:
    mass: 2.0
    inertia: [1.0, 0.2, 0.1, 1.0, 0.2, 1.0]
