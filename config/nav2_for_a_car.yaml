# What to change in Nav2's own parameter file, for the sedan. See docs/nav2.md.
bt_navigator:
  ros__parameters:
    # On Humble, replace `jazzy` with `humble`.
    default_nav_to_pose_bt_xml: $(find-pkg-share ipf_planner)/config/behavior_trees/jazzy/navigate_to_pose.xml
    default_nav_through_poses_bt_xml: $(find-pkg-share ipf_planner)/config/behavior_trees/jazzy/navigate_through_poses.xml

local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[3.885, 0.93], [-1.015, 0.93], [-1.015, -0.93], [3.885, -0.93]]"
      width: 40                       # m; the vehicle drives no faster than it can stop within this
      height: 40
      resolution: 0.1
      publish_frequency: 5.0
      always_send_full_costmap: true  # otherwise nothing comes while nothing changes
      voxel_layer:
        publish_voxel_map: false
        scan:
          obstacle_max_range: 18.0
          raytrace_max_range: 20.0

global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[3.885, 0.93], [-1.015, 0.93], [-1.015, -0.93], [3.885, -0.93]]"
      obstacle_layer:
        scan:
          obstacle_max_range: 18.0
          raytrace_max_range: 20.0
