# A speed limit that holds, in either gear, while any part of the body is in a polygon.

geometry_msgs/Point[] polygon  # m; three vertices or more, in either winding
float64 max_speed              # m/s
