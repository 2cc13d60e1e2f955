rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  duration:
    nanoseconds: 6950000000
  starting_time:
    nanoseconds_since_epoch: 1700000000000000000
  message_count: 245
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
    message_count: 12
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
    message_count: 21
  - topic_metadata:
      name: /ipf_planner/restriction
      type: ipf_planner/msg/Restriction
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
    message_count: 39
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
    message_count: 39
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
    message_count: 133
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - closure.expected_0.mcap
  files:
  - path: closure.expected_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1700000000000000000
    duration:
      nanoseconds: 6950000000
    message_count: 245
