"""A model as URDF, as SDF and as a ROS parameter file."""
