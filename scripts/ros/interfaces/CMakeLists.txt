# Builds one of the folders beside this file as the interface package NAME. For the wheels only: a
# sourced ROS 2 has the real packages.
cmake_minimum_required(VERSION 3.16)
project(${NAME})

set(dependencies builtin_interfaces geometry_msgs nav_msgs std_msgs unique_identifier_msgs)
foreach(package ament_cmake rosidl_default_generators ${dependencies})
  find_package(${package} REQUIRED)
endforeach()

# Nothing here is written in C++, whose bindings take the longest to compile.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")

file(GLOB interfaces RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg action/*.action)
rosidl_generate_interfaces(${NAME} ${interfaces} DEPENDENCIES ${dependencies})
ament_package()
