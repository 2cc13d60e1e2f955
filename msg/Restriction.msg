# What holds the vehicle below its top speed now.

std_msgs/Header header
string source  # one snake_case word, for programs: "none", "person_near", "bend", ...
string detail  # for people

float64 speed     # m/s that it allows; 0 for a stop, and NaN if the source is "none"
float64 distance  # m along the way to where it begins

bool has_location
geometry_msgs/Point location  # of the obstacle, the person or the hiding place
