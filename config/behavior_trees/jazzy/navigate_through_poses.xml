<!--
  ipf_planner plans each second, and drives. A car cannot spin, and Nav2's own reversing is not
  proved, so the only recovery is to clear the costmaps and wait.
  The controller_id makes the vehicle stop if new paths stop coming.
-->
<root BTCPP_format="4" main_tree_to_execute="MainTree">
  <BehaviorTree ID="MainTree">
    <RecoveryNode number_of_retries="3">
      <PipelineSequence>
        <RateController hz="1.0">
          <ReactiveSequence>
            <RemovePassedGoals input_goals="{goals}" output_goals="{goals}" radius="2.0"/>
            <ComputePathThroughPoses server_name="ipf_planner/compute_path_through_poses" server_timeout="1000"
              goals="{goals}" path="{path}" error_code_id="{compute_path_error_code}"/>
          </ReactiveSequence>
        </RateController>
        <FollowPath server_name="ipf_planner/follow_path" server_timeout="1000"
          controller_id="replanning" path="{path}" error_code_id="{follow_path_error_code}"/>
      </PipelineSequence>
      <Sequence>
        <Fallback>
          <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
          <WouldAPlannerRecoveryHelp error_code="{compute_path_error_code}"/>
        </Fallback>
        <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap"/>
        <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
        <Wait wait_duration="5.0"/>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>
</root>
