rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  duration:
    nanoseconds: 2450000000
  starting_time:
    nanoseconds_since_epoch: 1700000000000000000
  message_count: 65
  topics_with_message_count:
  - topic_metadata:
      name: /goal_pose
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 1
  - topic_metadata:
      name: /map
      type: nav_msgs/msg/OccupancyGrid
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 1
  - topic_metadata:
      name: /obstacles
      type: ipf_planner/msg/ObstacleArray
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 13
  - topic_metadata:
      name: /odom
      type: nav_msgs/msg/Odometry
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 50
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - parking_0.mcap
  files:
  - path: parking_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1700000000000000000
    duration:
      nanoseconds: 2450000000
    message_count: 65
