cmake_minimum_required(VERSION 3.16)
project(ipf_planner)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_program(CARGO cargo HINTS $ENV{HOME}/.cargo/bin)
if(NOT CARGO)
  message(FATAL_ERROR "cargo was not found: install Rust with rustup")
endif()

# r2r makes bindings for these packages and no others, and does not follow their dependencies.
set(message_packages
  ackermann_msgs diagnostic_msgs geometry_msgs map_msgs nav_msgs rosgraph_msgs sensor_msgs std_msgs
  std_srvs tf2_msgs visualization_msgs)
foreach(package ${message_packages})
  find_package(${package} REQUIRED)
endforeach()
list(APPEND message_packages service_msgs ${PROJECT_NAME})

set(cargo_features ros)
set(cargo_targets --bins)
set(nodes follower_node planner_node)
option(IPF_SIMULATOR "Also build sim_node" ON)
option(IPF_TOOLS "Also build the ipf program" ON)
if(IPF_SIMULATOR)
  string(APPEND cargo_features ",sim")
  list(APPEND nodes sim_node)
endif()
if(IPF_TOOLS)
  string(APPEND cargo_features ",tools")
  # The example gives the dependencies the features that the tests need, so that none is built twice.
  string(APPEND cargo_targets " --examples")
endif()

find_package(autoware_planning_msgs QUIET)
option(IPF_AUTOWARE "Also publish autoware_planning_msgs/Trajectory" ${autoware_planning_msgs_FOUND})
if(IPF_AUTOWARE)
  find_package(autoware_planning_msgs REQUIRED)
  # Its other messages hold types from these.
  list(APPEND message_packages autoware_planning_msgs autoware_common_msgs)
  string(APPEND cargo_features ",autoware")
endif()

# Autoware has these two, but a workspace that only wants its trajectory message may not.
find_package(autoware_internal_planning_msgs QUIET)
find_package(autoware_perception_msgs QUIET)
if(IPF_AUTOWARE AND autoware_internal_planning_msgs_FOUND AND autoware_perception_msgs_FOUND)
  list(APPEND message_packages
    autoware_internal_planning_msgs autoware_perception_msgs autoware_vehicle_msgs)
endif()

find_package(nav2_msgs QUIET)
option(IPF_NAV2 "Serve Nav2's actions" ${nav2_msgs_FOUND})
if(IPF_NAV2)
  find_package(nav2_msgs REQUIRED)
  list(APPEND message_packages nav2_msgs geographic_msgs)
  string(APPEND cargo_features ",nav2")
endif()

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Area.msg
  msg/Areas.msg
  msg/Mission.msg
  msg/Obstacle.msg
  msg/ObstacleArray.msg
  msg/OperatorCommand.msg
  msg/PlanReport.msg
  msg/Restriction.msg
  msg/Route.msg
  msg/RoutePoint.msg
  msg/SpeedZone.msg
  msg/SpeedZoneArray.msg
  msg/Status.msg
  msg/Stop.msg
  msg/TimedPose.msg
  msg/Trajectory.msg
  msg/TrajectoryPoint.msg
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# r2r makes its bindings anew only when its list of packages changes, so the list ends in a digest
# of our messages, which names no package.
file(GLOB message_files msg/*.msg)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${message_files})
foreach(file ${message_files})
  file(READ ${file} text)
  string(MD5 message_digest "${message_digest}${text}")
endforeach()
list(APPEND message_packages digest_${message_digest})

install(DIRECTORY config examples gazebo launch rviz DESTINATION share/${PROJECT_NAME})
install(PROGRAMS scripts/with_large_inputs scripts/play_to_planner.py DESTINATION lib/${PROJECT_NAME})
ament_export_dependencies(rosidl_default_runtime)
ament_package()

# r2r reads installed messages only, so cargo runs as the last step of the installation.
set(cargo_target_dir "$ENV{CARGO_TARGET_DIR}")
if(NOT cargo_target_dir)
  set(cargo_target_dir ${CMAKE_BINARY_DIR}/target)
endif()
set(underlays "$ENV{AMENT_PREFIX_PATH}")
configure_file(scripts/cargo-ros.in cargo-ros @ONLY)
install(CODE "
  execute_process(COMMAND \"${CMAKE_BINARY_DIR}/cargo-ros\" build ${cargo_targets} RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR \"cargo failed\")
  endif()")
foreach(node ${nodes})
  install(PROGRAMS ${cargo_target_dir}/release/${node} DESTINATION lib/${PROJECT_NAME})
endforeach()
if(IPF_TOOLS)
  install(PROGRAMS ${cargo_target_dir}/release/ipf DESTINATION bin)
endif()
