"""The planner, and RViz if asked for."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

SHARE = FindPackageShare("ipf_planner")
TOPICS = ["map", "map_updates", "obstacles", "points", "plan", "goal_pose", "odom"]


def nodes(context: LaunchContext) -> list[Node]:
    use_sim_time = LaunchConfiguration("use_sim_time")
    clock = [{"use_sim_time": use_sim_time}] if use_sim_time.perform(context) else []
    remappings = [(topic, LaunchConfiguration(topic)) for topic in TOPICS]
    planner = Node(
        package="ipf_planner",
        executable="planner_node",
        parameters=[LaunchConfiguration("params_file"), *clock],
        remappings=remappings,
        output="screen",
        on_exit=Shutdown(),
    )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", PathJoinSubstitution([SHARE, "rviz", "planner.rviz"])],
        parameters=clock,
        remappings=remappings,
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
    return [planner, rviz]


def generate_launch_description() -> LaunchDescription:
    sedan = PathJoinSubstitution([SHARE, "config", "sedan.yaml"])
    arguments = [
        ("params_file", sedan, "The planner's parameters"),
        ("use_sim_time", "", "Take the time from /clock; if empty, the parameter file decides"),
        ("rviz", "false", "Start RViz"),
        *((topic, topic, f"The topic of `{topic}`") for topic in TOPICS),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=nodes)])
