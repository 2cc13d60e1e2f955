# The follower's parameters, with the values that it takes for a full-size car. It has the vehicle,
# the limits and the frames from the planner. See docs/follower.md.
/**:
  ros__parameters:
    follower:
      output: twist                   # `twist`, `twist_stamped` or `ackermann`
      delay: 0.1                      # s from a command until the car begins to answer
      steering_lag: 0.15              # s, the time constant of the steering
      drive_lag: 0.12                 # s, the time constant of the speed
      timeout: 0.5                    # s without a trajectory after which it brakes
