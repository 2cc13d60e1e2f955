# A piece of ground.

geometry_msgs/Point[] polygon  # m; three vertices or more, in either winding
