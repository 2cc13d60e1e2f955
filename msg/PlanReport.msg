# The outcome of one attempt to plan, or why there was none.

uint8 OK=0
uint8 REFUSED=1    # no verified trajectory was found
uint8 WAITING=2    # an input is missing
uint8 BAD_INPUT=3  # a message or a parameter change was skipped

std_msgs/Header header
uint8 status
string reason  # one snake_case word, for programs: "ok", "path_blocked", ...
string detail  # for people

bool has_location
geometry_msgs/Point location  # where the refusal applies

float64 duration   # s, of the trajectory
float64 length     # m, of the trajectory
uint32 iterations  # of the optimiser, over all its stages

# Wall time of each stage.
float64 index_ms
float64 search_ms
float64 rebound_ms
float64 refinement_ms
float64 verify_ms
float64 optimize_ms  # from an indexed world and a reference path to the verdict
float64 total_ms
