PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
INSTALLED := .venv/installed
TOOLS := .venv/tools

.PHONY: install demo test check reference bench gazebo clean

install: $(TOOLS)

# An editable install would leave the ROS interfaces out. So install once, and put src/ first.
$(INSTALLED): pyproject.toml constraints.txt setup.py CMakeLists.txt package.xml plugin.xml \
		$(wildcard cmake/* msg/* action/* launch/*.py interfaces/*/CMakeLists.txt interfaces/*/msg/*)
	@echo "Installing into .venv; the first time takes a few minutes." >&2
	$(PYTHON) -m venv .venv
	$(PIP) .
	$(BIN)/python scripts/use_checkout.py
	$(BIN)/python -m compileall -q src
	$(BIN)/minifleet sim loading_bay --no-pictures --out build/first_run >/dev/null
	touch $@

# They are named apart, since asking pip for ".[dev]" would build the messages again.
$(TOOLS): $(INSTALLED)
	$(PIP) $$($(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['dev'])")
	touch $@

demo: $(INSTALLED)
	@if $(BIN)/python -c "import rclpy, minifleet_ros" 2>/dev/null; then how=run; else how=sim; \
	  echo "There are no ROS 2 wheels for this machine, so the demo runs in lockstep." >&2; fi; \
	$(BIN)/minifleet $$how loading_bay --out out/demo

test: $(TOOLS)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

check: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: $(INSTALLED)
	$(BIN)/python scripts/reference.py >docs/reference.md

# The planner's peer needs the Debian package libompl-dev.
# make bench ONLY="parking planner" FLAGS="--share 0.1"
bench: $(TOOLS)
	$(BIN)/python -m benchmarks $(ONLY) $(FLAGS)

# Needs Gazebo Harmonic; see docs/gazebo.md.
gazebo: $(TOOLS)
	$(BIN)/python -m benchmarks gazebo $(FLAGS)

clean:
	rm -rf .venv build dist src/*.egg-info
