# Time-varying LQR on a figure eight that also rolls and pitches, from a body that is 50 % off.

/**:
  ros__parameters:
    mass: 3.0
    inertia: [1.5, 0.3, 0.15, 1.5, 0.3, 1.5]
    method: tvlqr
    reference.type: figure_eight
    reference.size: 2.0         # half its length, m
    reference.lap_time: 10.0    # s
    reference.tilt: 0.3         # rad

/**/simulator:
  ros__parameters:
    mass: 2.0
    inertia: [1.0, 0.2, 0.1, 1.0, 0.2, 1.0]
