#!/usr/bin/env bash
# Drives a simulated car through a scenario with the planner and the follower, and draws the drive.
#
#   scripts/ros/run scripts/demo.sh SCENARIO PICTURE
set -euo pipefail
nodes=$(dirname "$0")/../install/ipf_planner/lib/ipf_planner

"$nodes/planner_node" --ros-args --params-file "$(dirname "$0")/../config/sedan.yaml" &
planner=$!
"$nodes/follower_node" --ros-args -p follower.output:=ackermann &
follower=$!
trap 'kill "$planner" "$follower" 2>/dev/null; wait' EXIT
mkdir -p "$(dirname "$2")"
"$nodes/sim_node" --ros-args -p "scenario:='$1'" -p "plot:='$2'" -p exit_at_goal:=true \
    -p built_in_follower:=false
