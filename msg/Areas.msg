# Ground that is free but forbidden. Each message replaces the one before it.

std_msgs/Header header
Area drivable_area  # the whole body stays inside; an empty polygon allows everywhere
Area[] keep_out     # the whole body stays out of each
