# Under gravity, with noisy sensors and a delay, the body picks up half its mass after 20 s.
# That moves its centre of mass by 5 cm. To add a payload yourself:
#   ros2 param set /simulator mass 3.0

/**:
  ros__parameters:
    gravity: 9.81
    mass: 2.6
    inertia: [1.5, 0.3, 0.15, 1.5, 0.3, 1.5]
    # Stiffer than the paper's, since a wrong weight makes the body sag.
    state_weights: [900.0, 900.0, 900.0, 900.0, 900.0, 900.0, 50.0, 50.0, 50.0, 50.0, 50.0, 50.0]

/**/simulator:
  ros__parameters:
    mass: 2.0
    inertia: [1.0, 0.2, 0.1, 1.0, 0.2, 1.0]
    noise.pose: 0.001     # m and rad
    noise.twist: 0.01     # m/s and rad/s
    delay: 0.01           # s
    payload.mass: 1.0     # kg
    payload.position: [0.15, 0.0, 0.0]
    payload.time: 20.0    # s
