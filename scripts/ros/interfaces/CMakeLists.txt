# Builds one of the folders beside this file as the message package NAME. For the wheels only: a
# sourced ROS 2 has the real packages.
cmake_minimum_required(VERSION 3.16)
project(${NAME})

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${NAME} ${messages} DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
ament_package()
