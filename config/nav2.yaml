# The planner beside Nav2: what differs from the defaults. See docs/nav2.md.
/**:
  ros__parameters:
    inputs:
      stack: nav2
      require_map: true               # the global costmap
      require_local_map: true         # the local one
      require_odometry: true
      occupied_threshold: 100         # all below it is a costmap's inflation
    supervisor:
      goal_tolerance: 0.13            # 0.24 m for the sedan; Nav2's own is 0.25 m
