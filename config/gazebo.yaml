# The cart of gazebo/yard.sdf. See docs/how-to/try-it-in-gazebo.md.
/**:
  ros__parameters:
    use_sim_time: true
    vehicle:
      wheelbase: 1.8
      front_overhang: 0.5
      rear_overhang: 0.5
      width: 1.3
      height: 1.8
    limits:
      max_speed: 3.0
      max_reverse_speed: 1.0
      max_acceleration: 1.0
      max_deceleration: 2.0
      max_lateral_acceleration: 1.0
      max_steering_angle: 0.5
      max_steering_rate: 0.6
      min_clearance: 0.2
    inputs:
      require_points: true
    follower:
      delay: 0.02
      steering_lag: 0.1               # one over the plugin's steer_p_gain
      drive_lag: 0.02
