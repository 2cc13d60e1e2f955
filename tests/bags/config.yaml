# The settings that these bags were recorded with. Each NAME.expected holds what the node
# publishes for NAME. After a deliberate change in behaviour, record the bags
# again and renew their baselines with
#   cargo test --lib renew_bags -- --ignored
#   ipf renew tests/bags --config tests/bags/config.yaml
/**:
  ros__parameters:
    limits:
      max_reverse_speed: 2.0
      max_steering_rate: 0.7
