"""The planner, and the follower, RViz and a recorder if asked for."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage, FindPackageShare

SHARE = FindPackageShare("ipf_planner")
WITH_LARGE_INPUTS = ExecutableInPackage("with_large_inputs", "ipf_planner")
TOPICS = [
    *["map", "map_updates", "local_map", "local_map_updates", "obstacles", "points", "scan"],
    *["speed_zones", "speed_mask", "plan", "route", "goal_pose", "odom", "engaged"],
    *["mission", "areas", "keep_out_mask"],
]
TRANSFORMS = ["tf", "tf_static"]
# With those, what `ipf replay` and `ipf calibrate` read.
PRIVATE = ["footprint", "controller_limit", "operator"]
PRIVATE += ["trajectory", "report", "status", "restriction", "settings"]
RECORDED = [*(f"ipf_planner/{name}" for name in PRIVATE), "cmd_vel", "ackermann_cmd", "/clock"]


def recorder(context: LaunchContext, namespace: str) -> list[Action]:
    bag = LaunchConfiguration("record").perform(context)
    if not bag:
        return []
    folder = Path(bag).expanduser()
    if folder.exists():
        raise FileExistsError(f"record: {folder.absolute()} exists, and is never overwritten")
    names = [LaunchConfiguration(topic).perform(context) for topic in TOPICS + TRANSFORMS]
    topics = [str(Path("/", namespace, name)) for name in names + RECORDED]
    record = ["ros2", "bag", "record", "--output", str(folder), *topics]
    return [ExecuteProcess(cmd=record, name="recorder", on_exit=Shutdown())]


def nodes(context: LaunchContext) -> list[Action]:
    # Launch would pass over a file that does not exist.
    file = Path(LaunchConfiguration("params_file").perform(context)).expanduser()
    if not file.is_file():
        raise FileNotFoundError(f"params_file: there is no file {file.absolute()}")
    use_sim_time = LaunchConfiguration("use_sim_time")
    clock = [{"use_sim_time": use_sim_time}] if use_sim_time.perform(context) else []
    remappings = [(topic, LaunchConfiguration(topic)) for topic in TOPICS]
    remappings += [(f"/{topic}", LaunchConfiguration(topic)) for topic in TRANSFORMS]
    namespace = LaunchConfiguration("ipf_namespace").perform(context)
    shared = {"namespace": namespace or None, "remappings": remappings}
    planner = Node(
        package="ipf_planner",
        executable="planner_node",
        exec_name="planner_node",
        prefix=[WITH_LARGE_INPUTS],
        parameters=[str(file), *clock],
        output="screen",
        on_exit=Shutdown(),
        **shared,
    )
    follower = Node(
        package="ipf_planner",
        executable="follower_node",
        parameters=[str(file), *clock],
        output="screen",
        condition=IfCondition(LaunchConfiguration("follower")),
        on_exit=Shutdown(),
        **shared,
    )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", PathJoinSubstitution([SHARE, "rviz", "planner.rviz"])],
        parameters=clock,
        condition=IfCondition(LaunchConfiguration("rviz")),
        **shared,
    )
    return [*recorder(context, namespace), planner, follower, rviz]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("params_file", None, "A file that describes the vehicle, such as config/van.yaml"),
        ("use_sim_time", "", "Take the time from /clock; if empty, the parameter file decides"),
        ("rviz", "false", "Start RViz"),
        ("follower", "false", "Start the follower, with the same parameter file"),
        ("record", "", "A new folder, in which to record a bag that can be replayed"),
        ("ipf_namespace", "", "The namespace of the planner, the follower and RViz"),
        *((topic, f"/{topic}", f"The topic of `/{topic}`") for topic in TRANSFORMS),
        *((topic, topic, f"The topic of `{topic}`") for topic in TOPICS),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=nodes)])
