<?xml version="1.0"?>
<!-- The planner in the place of Autoware's freespace_planner. See docs/autoware.md. -->
<launch>
  <let name="ipf_defaults" value="$(find-pkg-share ipf_planner)/config/autoware.yaml"/>
  <let name="ipf_scenarios" value="/planning/scenario_planning"/>
  <arg name="ipf_params_file" description="The vehicle and its limits"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>

  <node pkg="ipf_planner" exec="planner_node" output="screen"
        launch-prefix="$(exec-in-pkg with_large_inputs ipf_planner)">
    <param from="$(var ipf_defaults)"/>
    <param from="$(var ipf_params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="inputs.stack" value="autoware"/>
    <remap from="lanelet_route" to="/planning/mission_planning/route"/>
    <remap from="scenario" to="$(var ipf_scenarios)/scenario"/>
    <remap from="map" to="$(var ipf_scenarios)/parking/costmap_generator/occupancy_grid"/>
    <remap from="predicted_objects" to="/perception/object_recognition/objects"/>
    <remap from="odom" to="/localization/kinematic_state"/>
    <remap from="~/autoware_trajectory" to="$(var ipf_scenarios)/parking/trajectory"/>
    <remap from="~/is_completed" to="$(var ipf_scenarios)/parking/is_completed"/>
  </node>
</launch>
