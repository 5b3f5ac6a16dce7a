PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# With ROS sourced, use that installation. Otherwise install ROS from wheels.
ifdef ROS_DISTRO
VENV_FLAGS = --system-site-packages
ROS_EXTRA =
else
ROS_EXTRA = ros,
endif

# Nothing started from here talks to another host.
export ROS_AUTOMATIC_DISCOVERY_RANGE = LOCALHOST

KERNEL = $(wildcard $(foreach end,pyx pxi h,ccmle_ros/*/*.$(end) ccmle_ros/*/*/*.$(end)))

.PHONY: demo test lint bench accuracy planner reproduce setup clean

demo: setup  ## run the balloon through the real nodes
	$(BIN)/ccmle demo balloon

test: setup  ## run every test, three at a time: those of the nodes mostly wait
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal

lint: setup  ## run ruff and mypy, and check the layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: setup  ## measure speed and memory
	$(BIN)/python -m benchmarks.speed

accuracy: setup  ## measure auto epsilon, the forecast and the alarm
	$(BIN)/python -m benchmarks.accuracy

planner: setup  ## measure the untuned planner beside its peers
	$(BIN)/python -m benchmarks.planner

reproduce: setup  ## rerun the paper's experiments
	$(BIN)/ccmle reproduce

setup: $(VENV)/installed

$(VENV)/installed: setup.py pyproject.toml $(KERNEL)
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	@echo "Installing into $(VENV) and compiling the kernel. This takes a few minutes."
	$(BIN)/python -m pip install --quiet --editable ".[$(ROS_EXTRA)reference,logs,maps,gymnasium,plot,test,lint]"
	@touch $@

clean:
	rm -rf $(VENV) build dist *.egg-info
	find ccmle_ros -name '*.c' -delete -o -name '*.so' -delete
