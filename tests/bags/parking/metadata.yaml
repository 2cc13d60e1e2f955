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
      offered_qos_profiles: |-
        - history: 1
          depth: 10
          reliability: 1
          durability: 1
          deadline: {sec: 0, nsec: 0}
          lifespan: {sec: 0, nsec: 0}
          liveliness: 0
          liveliness_lease_duration: {sec: 0, nsec: 0}
          avoid_ros_namespace_conventions: false
    message_count: 1
  - topic_metadata:
      name: /map
      type: nav_msgs/msg/OccupancyGrid
      serialization_format: cdr
      offered_qos_profiles: |-
        - history: 1
          depth: 10
          reliability: 1
          durability: 1
          deadline: {sec: 0, nsec: 0}
          lifespan: {sec: 0, nsec: 0}
          liveliness: 0
          liveliness_lease_duration: {sec: 0, nsec: 0}
          avoid_ros_namespace_conventions: false
    message_count: 1
  - topic_metadata:
      name: /obstacles
      type: ipf_planner/msg/ObstacleArray
      serialization_format: cdr
      offered_qos_profiles: |-
        - history: 1
          depth: 10
          reliability: 1
          durability: 1
          deadline: {sec: 0, nsec: 0}
          lifespan: {sec: 0, nsec: 0}
          liveliness: 0
          liveliness_lease_duration: {sec: 0, nsec: 0}
          avoid_ros_namespace_conventions: false
    message_count: 13
  - topic_metadata:
      name: /odom
      type: nav_msgs/msg/Odometry
      serialization_format: cdr
      offered_qos_profiles: |-
        - history: 1
          depth: 10
          reliability: 1
          durability: 1
          deadline: {sec: 0, nsec: 0}
          lifespan: {sec: 0, nsec: 0}
          liveliness: 0
          liveliness_lease_duration: {sec: 0, nsec: 0}
          avoid_ros_namespace_conventions: false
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
