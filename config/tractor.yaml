# A tractor that holds its swaths. What is not set here is as in sedan.yaml.
# The sizes are those of a typical tractor without an implement, so measure your own.
/**:
  ros__parameters:
    vehicle:
      wheelbase: 2.7                  # m between the axles
      front_overhang: 1.1             # m from the front axle to the front weight
      rear_overhang: 1.2              # m from the rear axle to the hitch
      width: 2.4                      # m over the rear tyres

    limits:
      max_speed: 2.8                  # m/s: 10 km/h
      max_reverse_speed: 1.2          # m/s
      max_acceleration: 0.8           # m/s² while gaining speed
      max_deceleration: 1.2           # m/s² while losing speed
      max_lateral_acceleration: 0.8   # m/s²
      max_curvature: 0.2              # 1/m: a turning radius of 5 m
      max_steering_rate: 0.45         # rad/s at the front wheel
      min_clearance: 0.15             # m from the body to anything
      gear_change_time: 1.0           # s at rest between two gears

    optimizer:
      line_tolerance: 0.03            # m within which to keep to the swath wherever obstacles allow
      max_detour: 1.0                 # vehicle widths it may leave the swath by, to pass something

    search:
      shortest_leg: 2.0               # m driven at least before and after a change of gear
