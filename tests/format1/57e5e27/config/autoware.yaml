# The planner in the place of Autoware's freespace_planner: what differs from the defaults.
# See docs/autoware.md.
/**:
  ros__parameters:
    limits:
      max_speed: 1.39                 # 5 km/h, as freespace_planner drives
      max_reverse_speed: 1.39
      max_acceleration: 1.0           # what the velocity smoother allows
      max_deceleration: 1.0
      max_steering_rate: 0.35
      min_clearance: 0.2              # the follower does not keep to the line exactly
      gear_change_time: 1.0           # freespace_planner's wait between two legs
    supervisor:
      standstill_speed: 0.01          # what Autoware calls stopped
    inputs:
      stack: autoware
      require_map: true
      require_odometry: true
      map_timeout: 1.0                # the costmap comes at 10 Hz
