# A solid obstacle, standing or moving. All of it is in the frame of the ObstacleArray.

# m. The outline at the array's stamp: in either winding, maybe concave. One vertex is a point
# and two are a thin wall. z matters only in a tilted frame.
geometry_msgs/Point[] polygon

# m/s. A constant velocity; zero for a standing obstacle. Ignored when there is a predicted path.
geometry_msgs/Vector3 velocity

# Where some point fixed to the obstacle will be, in rising time. The first pose goes with the
# polygon as given, and the polygon moves and turns with the poses from there. After the last pose
# the node allows both for the obstacle standing still and for it going straight on. To say that it
# stops, end with two equal poses.
TimedPose[] predicted_path
