# A path with a speed limit and a width for each pose. It takes the place of the last route, path or
# goal. One point is a goal, and none cancels.

std_msgs/Header header
RoutePoint[] points
