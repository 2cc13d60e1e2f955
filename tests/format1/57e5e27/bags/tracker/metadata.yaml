rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  duration:
    nanoseconds: 7460000000
  starting_time:
    nanoseconds_since_epoch: 1000000000
  message_count: 1358
  topics_with_message_count:
  - topic_metadata:
      name: /diagnostics
      type: diagnostic_msgs/msg/DiagnosticArray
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
      name: /ipf_planner/autoware_trajectory
      type: autoware_planning_msgs/msg/Trajectory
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
    message_count: 156
  - topic_metadata:
      name: /ipf_planner/is_completed
      type: std_msgs/msg/Bool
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
    message_count: 0
  - topic_metadata:
      name: /ipf_planner/markers
      type: visualization_msgs/msg/MarkerArray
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
    message_count: 0
  - topic_metadata:
      name: /ipf_planner/path
      type: nav_msgs/msg/Path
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
    message_count: 156
  - topic_metadata:
      name: /ipf_planner/report
      type: ipf_planner/msg/PlanReport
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
    message_count: 8
  - topic_metadata:
      name: /ipf_planner/settings
      type: std_msgs/msg/String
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
      name: /ipf_planner/status
      type: ipf_planner/msg/Status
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
    message_count: 43
  - topic_metadata:
      name: /ipf_planner/trajectory
      type: ipf_planner/msg/Trajectory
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
    message_count: 156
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
    message_count: 75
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
    message_count: 374
  - topic_metadata:
      name: /plan
      type: nav_msgs/msg/Path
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
      name: /speed_zones
      type: ipf_planner/msg/SpeedZoneArray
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
      name: /tf
      type: tf2_msgs/msg/TFMessage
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
    message_count: 374
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - tracker_0.mcap
  files:
  - path: tracker_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1000000000
    duration:
      nanoseconds: 7460000000
    message_count: 1358
