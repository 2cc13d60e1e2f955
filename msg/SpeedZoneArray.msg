# Every speed zone. Each message replaces the one before it.

std_msgs/Header header
SpeedZone[] zones
