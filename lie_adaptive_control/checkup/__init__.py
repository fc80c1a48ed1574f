"""What a stretch of a vehicle's odometry says about its settings, before anything is commanded."""
