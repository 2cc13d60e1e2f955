rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  duration:
    nanoseconds: 9450000000
  starting_time:
    nanoseconds_since_epoch: 1700000000000000000
  message_count: 184
  topics_with_message_count:
  - topic_metadata:
      name: /ipf_planner/report
      type: ipf_planner/msg/PlanReport
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 3
  - topic_metadata:
      name: /ipf_planner/trajectory
      type: ipf_planner/msg/Trajectory
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 181
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - drive.expected_0.mcap
  files:
  - path: drive.expected_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1700000000000000000
    duration:
      nanoseconds: 9450000000
    message_count: 184
