# Every target uses the sourced ROS 2, or sets one up under .ros/ the first time.

SHELL := bash
SCENARIO ?= examples/double_u_turn.yaml

RUN := scripts/ros/run
# Tests and lints take the nodes' release build, so that the dependencies are built once. Optimising the
# program as a whole would cost a minute for each of its executables.
CARGO := $(RUN) build/ipf_planner/cargo-ros
export CARGO_TARGET_DIR := $(CURDIR)/build/ipf_planner/target
export CARGO_PROFILE_RELEASE_LTO := false
export CARGO_PROFILE_RELEASE_CODEGEN_UNITS := 16

.PHONY: demo build test lint test-python lint-python latency soak soak-goals
.NOTPARALLEL:

# The demo does not wait for the ipf program to be built.
TOOLS := ON
demo: TOOLS := $(if $(wildcard install/ipf_planner/bin/ipf),ON,OFF)
demo: build
	$(RUN) scripts/demo.sh "$(SCENARIO)" out/demo.svg

build:
	source scripts/ros/env.sh && colcon build --paths . --event-handlers console_direct+ \
		--cmake-args -DIPF_TOOLS=$(TOOLS)

test: build test-python
	$(CARGO) test
	$(RUN) python -m pytest

lint: build lint-python
	cargo fmt --all --check
	$(CARGO) clippy --all-targets -- -D warnings
	cargo clippy --release --locked --all-targets -- -D warnings
	scripts/check-light-build.sh
	$(RUN) python -m ruff check
	$(RUN) python -m ruff format --check
	$(RUN) python -m mypy

# The Python package needs no ROS, and has an environment of its own. Its tests compare it with $(IPF).
VENV := $(CURDIR)/build/python
IPF ?= $(CURDIR)/install/ipf_planner/bin/ipf

$(VENV)/made: python/tools.txt
	python3 -m venv --clear $(VENV)
	$(VENV)/bin/pip install --disable-pip-version-check --quiet -r $<
	touch $@

test-python: $(VENV)/made
	PATH="$(VENV)/bin:$$PATH" pip install --disable-pip-version-check --no-build-isolation \
		--no-deps --force-reinstall ./python
	cd python && IPF="$(IPF)" $(VENV)/bin/python -m pytest

lint-python: $(VENV)/made
	cargo clippy --release --locked --package ipf_python --no-deps -- -D warnings
	cd python && $(VENV)/bin/python -m mypy

latency soak soak-goals: build
	$(RUN) python scripts/$(subst -,_,$@).py $(ARGS)
