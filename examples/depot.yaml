# A map_server map, and a path from a CSV file.
name: Depot
limits: {max_steering_rate: 0.7}
map: depot/map.yaml
path: depot/route.csv
