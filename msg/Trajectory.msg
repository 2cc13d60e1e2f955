# What the controller is to follow, replacing whatever it followed before. The vehicle is due at
# each point at header.stamp + time_from_start. After the last point it stands still.

uint8 DRIVE=0           # verified, and ends at rest at the goal, or at outputs.horizon
uint8 STOP=1            # verified, and ends at rest short of that
uint8 EMERGENCY_STOP=2  # brakes at the limit, and is NOT clear of every obstacle

std_msgs/Header header
uint32 id  # changes with the motion, and not when what remains of it is republished
uint8 kind
TrajectoryPoint[] points
