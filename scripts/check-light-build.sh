#!/usr/bin/env bash
# Builds the planner alone with no C compiler, and fails if it needs more than 60 crates, or if a
# vehicle's nodes need any of the tools' crates.
set -euo pipefail
cd "$(dirname "$0")/.."

crates=$(cargo tree --locked --no-default-features --edges normal,build --prefix none \
    | cut -d' ' -f1,2 | sort -u | wc -l)
echo "The planner alone takes $crates crates."
((crates <= 60))
CC=false CXX=false CARGO_TARGET_DIR=build/light \
    cargo clippy --locked --no-default-features --lib -- -D warnings

onboard=$(cargo tree --locked --no-default-features --features ros --edges normal --prefix none)
! grep -E '^(clap|csv|fontdb|image|mcap|resvg|rusqlite) ' <<<"$onboard"
