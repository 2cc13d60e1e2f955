name: path_blocked
vehicle:
  wheelbase: 2.87
  front_overhang: 1.015
  rear_overhang: 1.015
  width: 1.86
limits:
  max_speed: 5.55
  max_reverse_speed: 2.0
  max_acceleration: 4.0
  max_deceleration: 4.0
  max_lateral_acceleration: 2.0
  max_curvature: 0.2
  max_steering_rate: 0.7
  min_clearance: 0.1
  clearance_growth: 0.0
optimizer:
  preset: default
  deadline: .inf
  comfort_margin: 0.25
  comfort_acceleration: 0.7
  acceleration_ramp: 0.5
  max_detour: 1.5
  swept_volume: true
  flattening: true
  close_obstacle_penalty: true
  refinement: true
  feasibility_penalty: true
paper:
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
start:
  x: 4.040666666666667
  y: 11.0
  yaw: 0.0
  speed: 2.38
  acceleration: 2.8
  curvature: 0.0
goal:
  x: 33.0
  y: 11.0
  yaw: 0.0
may_escape: true
path:
- - 4.040666666666667
  - 11.0
  - 0.0
- - 4.501360000194136
  - 11.0
  - 0.0
- - 5.251263162447648
  - 11.0
  - 0.0
- - 6.001169349079994
  - 11.0
  - 0.0
- - 6.7510786016054976
  - 11.0
  - 0.0
- - 7.500990893963524
  - 11.0
  - 0.0
- - 8.25090617089427
  - 11.0
  - 0.0
- - 9.00082432791619
  - 11.0
  - 0.0
- - 9.750745239417709
  - 11.0
  - 0.0
- - 10.500668744488856
  - 11.0
  - 0.0
- - 11.250594667187746
  - 11.0
  - 0.0
- - 12.000522806743277
  - 11.0
  - 0.0
- - 12.750452951925386
  - 11.0
  - 0.0
- - 13.500384874497417
  - 11.0
  - 0.0
- - 14.250318339182417
  - 11.0
  - 0.0
- - 15.000253099548816
  - 11.0
  - 0.0
- - 15.75018890470201
  - 11.0
  - 0.0
- - 16.500125497049854
  - 11.0
  - 0.0
- - 17.2500626165429
  - 11.0
  - 0.0
- - 18.0
  - 11.0
  - 0.0
- - 18.7499373834571
  - 11.0
  - 0.0
- - 19.499874502950142
  - 11.0
  - 0.0
- - 20.249811095297986
  - 11.0
  - 0.0
- - 20.999746900451182
  - 11.0
  - 0.0
- - 21.749681660817583
  - 11.0
  - 0.0
- - 22.499615125502583
  - 11.0
  - 0.0
- - 23.249547048074614
  - 11.0
  - 0.0
- - 23.999477193256723
  - 11.0
  - 0.0
- - 24.749405332812252
  - 11.0
  - 0.0
- - 25.499331255511144
  - 11.0
  - 0.0
- - 26.24925476058229
  - 11.0
  - 0.0
- - 26.99917567208381
  - 11.0
  - 0.0
- - 27.74909382910573
  - 11.0
  - 0.0
- - 28.499009106036475
  - 11.0
  - 0.0
- - 29.2489213983945
  - 11.0
  - 0.0
- - 29.998830650920006
  - 11.0
  - 0.0
- - 30.748736837552354
  - 11.0
  - 0.0
- - 31.498639999805864
  - 11.0
  - 0.0
- - 32.24873551048752
  - 11.0
  - 0.0
- - 33.0
  - 11.0
  - 0.0
layers:
- placement:
    x: 0.0
    y: 0.0
    yaw: 0.0
  age: 1.6
  grid:
    width: 80
    height: 32
    resolution: 0.5
    origin:
      x: 0.0
      y: 0.0
      yaw: 0.0
    blocked_outside: true
    runs: 36 6 74 6 74 6 74 6 74 6 74 6 74 6 74 6 74 6 74 6 74 6 74 6 74 6 74 6 1478
- placement:
    x: 0.0
    y: 0.0
    yaw: 0.0
  age: 0.10000000000000009
  obstacles:
  - polygon:
    - - 25.0
      - 0.0
    - - 26.0
      - 0.0
    - - 26.0
      - 16.0
    - - 25.0
      - 16.0
