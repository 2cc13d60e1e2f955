# A place on or beside the route of a Mission at which to stand.

geometry_msgs/Pose pose  # of the base frame
float64 wait             # s to stand there; 0 to stand until ~/resume is called
