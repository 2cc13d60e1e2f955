# What the planner is doing.

std_msgs/Header header
# waiting, driving, stopping, stopped, at_stop, arrived, paused, cancelled, disengaged or taken_over
string state
string reason   # one snake_case word, for programs: "ok", "path_blocked", ...
string detail   # for people
bool emergency  # it is braking at the limit, unproved

float64 distance_left  # m to the goal; NaN if no way to it is known
float64 time_left      # s to the goal if nothing more gets in the way; NaN unless it is driving
