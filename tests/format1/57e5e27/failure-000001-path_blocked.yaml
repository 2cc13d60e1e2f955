name: path_blocked
vehicle:
  wheelbase: 2.87
  front_overhang: 1.015
  rear_overhang: 1.015
  width: 1.86
limits:
  max_speed: 5.55
  max_reverse_speed: 0.0
  max_acceleration: 4.0
  max_deceleration: 4.0
  max_lateral_acceleration: 2.0
  max_curvature: 0.2
  max_steering_rate: 0.5599999999999999
  min_clearance: 0.1
  clearance_growth: 0.0
  max_jerk: .inf
  gear_change_time: 0.4
  max_path_deviation: .inf
optimizer:
  preset: default
  deadline: .inf
  comfort_margin: 0.25
  comfort_acceleration: 0.6
  acceleration_ramp: 0.42
  max_detour: 1.5
  line_tolerance: .inf
  swept_volume: true
  flattening: true
  close_obstacle_penalty: true
  refinement: true
  feasibility_penalty: true
paper:
  as_printed: false
  discs: 5
  all_zones: false
  min_segment: 0.1
  elasticity: 0.8
  max_rounds: 10
  max_iterations: 100
  gradient_tolerance: 0.01
  cost_tolerance: 0.00001
  acceleration_scale: 3.0
  jerk_scale: 5.0
  smoothness_weight: 1.0
  collision_weight: 1.0
  flattening_weight: 1.0
  fitness_weight: 2.0
  feasibility_weight: 5.0
  flattening_growth: 10.0
  fitness_growth: 2.0
search:
  when_blocked: false
  deadline: .inf
  max_nodes: 1000000
  reverse_cost: 1.1
  shortest_leg: 0.0
start:
  x: 0.00505150589580594
  y: -0.0005535294872990208
  yaw: -0.00012482636947046358
  speed: 0.0
  acceleration: 0.0
  curvature: 0.0
goal:
  x: 24.0
  y: 0.0
  yaw: 0.0
  position_tolerance: 0.18600000000000003
  yaw_tolerance: 0.1
may_escape: true
path:
- - 0.00505150589580594
  - 0.0
  - 0.0
- - 1.2037886294218545
  - 0.0
  - 0.0
- - 2.4025257529479034
  - 0.0
  - 0.0
- - 3.6012628764739523
  - 0.0
  - 0.0
- - 4.800000000000001
  - 0.0
  - 0.0
- - 6.000000000000001
  - 0.0
  - 0.0
- - 7.200000000000001
  - 0.0
  - 0.0
- - 8.400000000000002
  - 0.0
  - 0.0
- - 9.600000000000001
  - 0.0
  - 0.0
- - 10.8
  - 0.0
  - 0.0
- - 12.0
  - 0.0
  - 0.0
- - 13.2
  - 0.0
  - 0.0
- - 14.399999999999999
  - 0.0
  - 0.0
- - 15.6
  - 0.0
  - 0.0
- - 16.8
  - 0.0
  - 0.0
- - 18.0
  - 0.0
  - 0.0
- - 19.200000000000003
  - 0.0
  - 0.0
- - 20.400000000000002
  - 0.0
  - 0.0
- - 21.6
  - 0.0
  - 0.0
- - 22.8
  - 0.0
  - 0.0
- - 24.0
  - 0.0
  - 0.0
layers:
- placement:
    x: 0.0
    y: 0.0
    yaw: 0.0
  age: 0.0
  obstacles:
  - polygon:
    - - 15.0
      - -3.0
    - - 16.0
      - -3.0
    - - 16.0
      - 3.0
    - - 15.0
      - 3.0
  - polygon:
    - - -5.0
      - -3.0
    - - 30.0
      - -3.0
  - polygon:
    - - 30.0
      - -3.0
    - - 30.0
      - 3.0
  - polygon:
    - - 30.0
      - 3.0
    - - -5.0
      - 3.0
  - polygon:
    - - -5.0
      - 3.0
    - - -5.0
      - -3.0
