# A route with stops, laps or a demanding goal. It takes the place of the last mission, route, path
# or goal. One point is a goal, and none cancels.

uint32 ENDLESS=4294967295

std_msgs/Header header
RoutePoint[] points
Stop[] stops  # in the order of the route; each is served on every lap
uint32 laps   # how often a closed route is driven; 0 is once

float64 approach            # m driven straight up to the goal: forwards if positive, in reverse if negative
float64 position_tolerance  # m from the goal that count as arrived; 0 for supervisor.goal_tolerance
float64 yaw_tolerance       # rad; 0 for supervisor.max_heading_error
