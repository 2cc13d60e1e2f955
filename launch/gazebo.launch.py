"""A cart in Gazebo, driven by the planner and the follower through ros_gz_bridge."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution, PythonExpression
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

# `[` is from Gazebo to ROS, and `]` is the other way.
BRIDGED = [
    "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock",
    "/odom@nav_msgs/msg/Odometry[gz.msgs.Odometry",
    "/tf@tf2_msgs/msg/TFMessage[gz.msgs.Pose_V",
    "/lidar/points@sensor_msgs/msg/PointCloud2[gz.msgs.PointCloudPacked",
    "/cmd_vel@geometry_msgs/msg/Twist]gz.msgs.Twist",
]
# As in the world file. Gazebo names a sensor's frame after its model and its link.
LIDAR = ["--x", "0.9", "--z", "1.7", "--frame-id", "base_link"]
LIDAR += ["--child-frame-id", "cart/base_link/lidar"]


def shipped(*path: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("ipf_planner"), *path])


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("params_file", shipped("config", "gazebo.yaml"), "The planner's parameters"),
        ("world", shipped("gazebo", "yard.sdf"), "A world that holds the same cart"),
        ("gui", "true", "Open Gazebo's window"),
        ("rviz", "true", "Start RViz"),
    ]
    flags = PythonExpression(["'-r' if '", LaunchConfiguration("gui"), "' == 'true' else '-rs'"])
    settings = [("follower", "true"), ("use_sim_time", "true"), ("points", "lidar/points")]
    settings += [("params_file", LaunchConfiguration("params_file"))]
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in arguments
            ),
            IncludeLaunchDescription(shipped("launch", "isolate.launch.py")),
            ExecuteProcess(
                cmd=["gz", "sim", flags, LaunchConfiguration("world")],
                additional_env={"GZ_IP": "127.0.0.1"},
                output="screen",
                on_exit=Shutdown(),
            ),
            Node(
                package="ros_gz_bridge",
                executable="parameter_bridge",
                arguments=BRIDGED,
                additional_env={"GZ_IP": "127.0.0.1"},
                on_exit=Shutdown(),
            ),
            Node(package="tf2_ros", executable="static_transform_publisher", arguments=LIDAR),
            IncludeLaunchDescription(
                shipped("launch", "planner.launch.py"), launch_arguments=settings
            ),
        ]
    )
