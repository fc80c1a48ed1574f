# The helix in a steady wind. The disturbance estimate removes the offset that it would leave.

/**:
  ros__parameters:
    mass: 3.0
    inertia: [1.5, 0.3, 0.15, 1.5, 0.3, 1.5]
    disturbance.enabled: true
    disturbance.time_constant: 1.0        # s

/**/simulator:
  ros__parameters:
    mass: 2.0
    inertia: [1.0, 0.2, 0.1, 1.0, 0.2, 1.0]
    disturbance.force: [1.0, 0.0, 0.0]    # N, world frame
