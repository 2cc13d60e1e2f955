# The state of the vehicle at one instant.

int8 FORWARD=1
int8 REVERSE=-1

builtin_interfaces/Duration time_from_start  # from the stamp of the Trajectory
geometry_msgs/Pose pose  # the middle of the rear axle, with the body's heading in either gear
float64 speed            # m/s, negative in reverse
float64 acceleration     # m/s^2, the derivative of speed
float64 curvature        # 1/m, tan(steering_angle) / wheelbase in either gear
float64 steering_angle   # rad at the front wheel, positive to the left
int8 gear                # at a standstill, the gear of the motion that follows, if any
