# The settings that these bags were recorded with. Each NAME.expected holds what the node
# publishes for NAME. After a deliberate change in behaviour, renew them all with
#   cargo test --lib renew_bags -- --ignored
/**:
  ros__parameters:
    limits:
      max_reverse_speed: 2.0
      max_steering_rate: 0.7
