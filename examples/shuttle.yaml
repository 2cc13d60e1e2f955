# Two laps of a loop, with two stops on each, inside a drivable area and clear of a lawn.
#   ipf sim examples/shuttle.yaml --report shuttle.html
name: A shuttle's loop
limits: {max_speed: 4}
path: [[0, 0, 0], [20, 0, 0], [40, 0, 0], [46, 1.608, 0.524], [50.392, 6, 1.047], [52, 12, 1.571],
       [50.392, 18, 2.094], [46, 22.392, 2.618], [40, 24, 3.142], [20, 24, 3.142], [0, 24, 3.142],
       [-6, 22.392, -2.618], [-10.392, 18, -2.094], [-12, 12, -1.571], [-10.392, 6, -1.047],
       [-6, 1.608, -0.524], [0, 0, 0]]
laps: 2
stops:
  - {x: 25, y: -1, yaw: 0, wait: 5}
  - {x: 15, y: 25, yaw: 3.142, wait: 5}
drivable_area: [[-17, -3], [57, -3], [57, 27], [-17, 27]]
keep_out:
  - [[0, 3], [40, 3], [40, 21], [0, 21]]
