# One pose of a predicted path.

builtin_interfaces/Duration time_from_start  # from the stamp of the ObstacleArray
geometry_msgs/Pose pose
