# A three-wheeled forklift. What is not set here is as in sedan.yaml.
# "Front" is the end with the steered wheel, so the forks are at the rear and it picks up in reverse.
# The sizes are those of a typical truck with a pallet on its forks, so measure your own.
/**:
  ros__parameters:
    vehicle:
      wheelbase: 1.35                 # m from the fixed axle to the steered wheel
      front_overhang: 0.25            # m from the steered wheel to the counterweight's end
      rear_overhang: 1.5              # m from the fixed axle to the tips of the forks
      width: 1.05                     # m

    limits:
      max_speed: 1.5                  # m/s
      max_reverse_speed: 1.0          # m/s with the forks first
      max_acceleration: 0.5           # m/s² while gaining speed
      max_deceleration: 0.8           # m/s² while losing speed
      max_lateral_acceleration: 0.5   # m/s²
      max_steering_angle: 1.55        # rad at the steered wheel: 89°
      max_steering_rate: 0.9          # rad/s at the steered wheel
      min_clearance: 0.05             # m from the body to anything

    optimizer:
      comfort_margin: 0.15            # vehicle widths kept beyond min_clearance where there is room
