<!--
  ipf_planner plans each second, and drives. A car cannot spin, and Nav2's own reversing is not
  proved, so the only recovery is to clear the costmaps and wait. A failed drive is not tried again: Humble's results have
  no error code, so the operator's cancel would look like any other failure.
  The controller_id makes the vehicle stop if new paths stop coming.
-->
<root main_tree_to_execute="MainTree">
  <BehaviorTree ID="MainTree">
    <PipelineSequence>
      <RateController hz="1.0">
        <RecoveryNode number_of_retries="3">
          <ComputePathToPose server_name="ipf_planner/compute_path_to_pose" server_timeout="1000"
            goal="{goal}" path="{path}"/>
          <Sequence>
            <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap"/>
            <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
            <Wait wait_duration="1"/>
          </Sequence>
        </RecoveryNode>
      </RateController>
      <FollowPath server_name="ipf_planner/follow_path" server_timeout="1000"
        controller_id="replanning" path="{path}"/>
    </PipelineSequence>
  </BehaviorTree>
</root>
