# What the services ~/cancel, ~/pause and ~/resume do, as a message that a bag can hold.

uint8 CANCEL=1  # stop, and forget the route
uint8 PAUSE=2   # stop and stay, whatever routes come
uint8 RESUME=3  # go on after a pause or a takeover

std_msgs/Header header
uint8 command
