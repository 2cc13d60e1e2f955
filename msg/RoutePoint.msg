# One pose of a Route.

geometry_msgs/Pose pose  # of the base frame
float64 max_speed        # m/s in either gear, from here to the next point; 0 for no limit
float64 max_deviation    # m that the rear axle may be from the route here; 0 for no limit
