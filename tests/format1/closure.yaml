limits: {max_reverse_speed: 2.0, max_steering_rate: 0.7}
