# Every obstacle that is not on the map. Each message replaces the one before it, so an empty
# array says that the way is clear.

std_msgs/Header header  # the stamp is when the obstacles were where their polygons say
Obstacle[] obstacles
