# A map_server map, and a path from a CSV file.
name: Depot
map: depot/map.yaml
path: depot/route.csv
