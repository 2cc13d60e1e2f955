# The follower's parameters, with the values that it takes for a full-size car. It has the vehicle,
# the limits and the frames from the planner. `ipf calibrate` measures these. See docs/follower.md.
/**:
  ros__parameters:
    follower:
      output: twist                   # `twist`, `twist_stamped` or `ackermann`
      delay: 0.1                      # s from a command until the car begins to answer
      steering_lag: 0.15              # s, the time constant of the steering
      drive_lag: 0.12                 # s, the time constant of the speed
      steering_gain: 1.0              # the share of the commanded angle that the wheels take
      steering_offset: 0.0            # rad by which they stand farther left than they are told
      understeer: 0.0022              # rad of steering that the tyres take up for each m/s² sideways
      yaw_lag: 0.008                  # s that the tyres add to the steering's lag for each m/s
      least_speed: 0.0                # m/s below which the motor stalls; 0 to learn it
      timeout: 0.5                    # s without a trajectory after which it brakes
