# The forks slide between the blocks of a pallet, so the outline is no rectangle and the last metres are straight.
#   ipf sim examples/pallet_pick.yaml --plot pallet_pick.svg
name: Forks into a pallet
vehicle:
  wheelbase: 1.35
  front_overhang: 0.25
  rear_overhang: 1.5
  width: 1.05
  footprint: [[1.6, 0.525], [-0.35, 0.525], [-0.35, 0.24], [-1.5, 0.24], [-1.5, 0.14], [-0.35, 0.14],
              [-0.35, -0.14], [-1.5, -0.14], [-1.5, -0.24], [-0.35, -0.24], [-0.35, -0.525], [1.6, -0.525]]
limits: {max_speed: 1.5, max_reverse_speed: 0.5, max_acceleration: 0.5, max_deceleration: 0.8,
         max_steering_angle: 1.3, max_steering_rate: 0.9, min_clearance: 0.02}
start: {x: 0, y: 0, yaw: 0}
goal: {x: 8, y: 2.5, yaw: -1.5708, approach: -1.5}
bounds: [-3, -3, 13, 4.5]
obstacles:  # the pallet's three rows of blocks
  - polygon: [[7.6, 3], [7.68, 3], [7.68, 4.2], [7.6, 4.2]]
  - polygon: [[7.95, 3], [8.05, 3], [8.05, 4.2], [7.95, 4.2]]
  - polygon: [[8.32, 3], [8.4, 3], [8.4, 4.2], [8.32, 4.2]]
