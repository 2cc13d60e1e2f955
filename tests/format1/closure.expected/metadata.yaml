rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  duration:
    nanoseconds: 6950000000
  starting_time:
    nanoseconds_since_epoch: 1700000000000000000
  message_count: 191
  topics_with_message_count:
  - topic_metadata:
      name: /ipf_planner/report
      type: ipf_planner/msg/PlanReport
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 32
  - topic_metadata:
      name: /ipf_planner/trajectory
      type: ipf_planner/msg/Trajectory
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 159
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
    message_count: 191
