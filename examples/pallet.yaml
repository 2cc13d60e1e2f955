# No path is given: the planner searches for a way to put the forks into the gap in the rack.
#   ipf plan examples/pallet.yaml --config config/forklift.yaml --plot pallet.svg
name: Picking up a pallet
vehicle: {wheelbase: 1.35, front_overhang: 0.25, rear_overhang: 1.5, width: 1.05}
limits: {max_reverse_speed: 1.0, max_steering_angle: 1.55, max_steering_rate: 0.9, min_clearance: 0.05}
start: {x: 0, y: 0, yaw: 0}
goal: {x: 9, y: 1.6, yaw: -1.5708}
bounds: [-3, -1.7, 14, 3.3]
obstacles:
  - polygon: [[-3, 1.7], [8.3, 1.7], [8.3, 3.3], [-3, 3.3]]
  - polygon: [[9.7, 1.7], [14, 1.7], [14, 3.3], [9.7, 3.3]]
