# Every parameter of a vehicle at its default: the paper's sedan. `ipf --config` reads this file too.
# `.inf` means no limit. Few of them need setting: start from van.yaml, and see
# docs/how-to/describe-a-vehicle.md.
/**:
  ros__parameters:
    vehicle:
      wheelbase: 2.87                 # m between the axles
      front_overhang: 1.015           # m from the front axle to the front bumper
      rear_overhang: 1.015            # m from the rear axle to the rear bumper
      width: 1.86                     # m, mirrors included
      footprint: ""                   # "[[x, y], ...]" about the rear axle, in place of the rectangle
      height: 0.0                     # m; higher points pass overhead; 0 is 1.6 widths, and 2.5 m at least
      ground_clearance: 0.0           # m; lower things are driven over; 0 is 5 to 12 cm, by the width

    limits:
      max_speed: 5.55                 # m/s
      max_reverse_speed: 0.0          # m/s; 0 allows forward driving only
      max_acceleration: 4.0           # m/s² while gaining speed, in either gear
      max_deceleration: 4.0           # m/s² while losing speed, in either gear
      max_lateral_acceleration: 2.0   # m/s²
      max_curvature: 0.2              # 1/m
      max_steering_rate: 0.7          # rad/s at the front wheel; plans leave a fifth to the controller
      min_clearance: 0.1              # m from the body to anything
      clearance_growth: 0.0           # m more from a moving obstacle for each second of prediction
      max_jerk: .inf                  # m/s³ along the path; takes the place of acceleration_ramp
      gear_change_time: 0.0           # s at rest between two gears, at least
      max_path_deviation: .inf        # m that the rear axle may ever be from the path

    optimizer:
      preset: default                 # `default`, or `paper` for the paper's method with its repairs
      deadline: 0.1                   # s for one optimisation
      comfort_margin: 0.25            # vehicle widths kept beyond min_clearance where there is room
      comfort_acceleration: 0.6       # share of the acceleration limits used unless more is needed
      acceleration_ramp: 0.42         # s in which that acceleration is built up
      max_detour: 1.5                 # vehicle widths it may stray from the path, to smooth it or pass something
      line_tolerance: .inf            # m within which to keep to the path wherever obstacles and limits allow

    search:
      when_blocked: false             # find another route when the given path is blocked
      deadline: 2.0                   # s for one search
      max_nodes: 1000000              # poses and cells held at once, about 100 bytes each
      reverse_cost: 1.1               # what a second in reverse costs, in seconds of driving forwards
      shortest_leg: 0.0               # m driven at least before and after a change of gear

    supervisor:
      period: 0.05                    # s between republications of the trajectory
      join_ahead: 0.1                 # s ahead at which a new plan joins the current trajectory
      max_lateral_error: 0.2          # vehicle widths of error at which planning restarts from odom
      max_longitudinal_error: 0.25    # vehicle lengths that it may at most lag before it is waited for
      max_heading_error: 0.2          # rad of error at which it restarts
      goal_tolerance: 0.2             # vehicle widths from the goal within which it has arrived
      standstill_speed: 0.05          # m/s below which the vehicle counts as standing
      stop_margin: 1.0                # vehicle lengths to stop short of what blocks the way
      retry_period: 0.2               # s between attempts after a refusal
      resume_delay: 1.0               # s for which a blocked way must be clear before the car takes it
      prediction_doubt: 0.4           # m/s a tracked velocity may waver without counting as a change
      reaction_time: 0.4              # s from a command to the car's full answer; measure it
      walking_pace: 1.5               # m/s by which a walker's velocity may change; 0 turns all care for people off
      hidden_people: true             # someone may walk out of any space that no sensor sees
      patience: 5.0                   # s for which someone must keep still before the car goes round them
      odometry_timeout: 0.5           # s of age at which odometry is stale
      obstacle_timeout: 1.0           # s of age at which obstacles are stale; .inf if they are latched
      points_timeout: 1.0             # s of age at which any one sensor's cloud or scan is stale
      local_map_timeout: 1.5          # s of age at which the local map is stale

    inputs:
      stack: none                     # `none`, `nav2` or `autoware`: what gives the routes
      frame: map                      # frame to plan and publish in; fixed to the ground, z up
      base_frame: base_link           # frame whose poses odom, plan and goal_pose give
      base_offset: 0.0                # m from the rear axle forward to the base frame
      transform_tolerance: 0.2        # s by which a stamp may lie outside the transforms received
      require_map: false              # wait for a map
      require_local_map: false        # wait for a local map
      require_obstacles: false        # wait for obstacles
      require_points: false           # wait for a point cloud or a scan
      require_odometry: false         # wait for odom, and so never plan from the path's start
      allow_map_only: false           # drive a vehicle with no live source, blind to all but its map
      map_timeout: .inf               # s without a map or a patch after which the vehicle stops
      progress_timeout: 10.0          # s without 0.5 m of progress after which Nav2's FollowPath fails
      occupied_threshold: 65          # least cell value that is solid; 100 leaves a costmap's inflation out
      unknown: blocked                # `blocked` or `free`: cells of value -1
      off_map: blocked                # `blocked` or `free`: all beyond the map's edge
      find_ground: true               # find the ground in each cloud; false uses the two heights below
      filter_noise: true              # drop lone returns, as from rain
      track_motion: true              # track what moves in clouds, scans and costmaps
      points_min_height: 0.15         # m above the base frame; without find_ground, lower points are ground
      points_max_height: 2.5          # m above the base frame; without find_ground, higher points pass overhead
      points_range: 50.0              # m from the base frame, along either axis
      points_resolution: 0.0          # m of the square that a point blocks; 0 is a sixtieth of the width
      points_body_margin: 0.03        # m round the body; returns that appear within it are the vehicle's own
      blind_spot_range: 1.0           # vehicle lengths within which what passes out of sight is remembered

    outputs:
      sample_period: 0.05             # s between the points of a published trajectory
      horizon: 10.0                   # s at top speed that a trajectory reaches ahead
      markers: true                   # publish ~/markers
      departure_speed: 0.25           # m/s of the first point for Autoware's follower when setting off
      failure_folder: ""              # for failed plans; empty is ~/.ros/ipf_planner/failures
      failure_megabytes: 100.0        # MB that failed plans may take up; 0 saves none
