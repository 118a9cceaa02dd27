# make run ARGS="seed:=3"    make test ARGS="-k fusion"    make lint
PYTHON ?= python3
VENV ?= .venv
# More than the cores of a small machine, since many tests wait on paced graphs.
WORKERS ?= 3

BIN := $(VENV)/bin
PIP := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check
# The tests use nft, which is not on the PATH that Debian gives a user.
export PATH := $(abspath $(BIN)):$(PATH):/usr/sbin
# Another environment's ROS wheels set this, and it would stop ours from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

# The folder msg is listed so that a deleted message rebuilds too.
BUILD_INPUTS := CMakeLists.txt package.xml pyproject.toml requirements.txt setup.py \
	$(wildcard msg msg/*.msg srv/*.srv scripts/* extras/*.cmake extras/*/*)

# The tests' packages come with those of the build, so that sudo asks once, at the start.
PACKAGES = build
test: PACKAGES = build test
INSTALL_MISSING = PYTHON="$(PYTHON)" tools/install-system-packages $(PACKAGES)

.PHONY: run test test-sitl lint setup clean

run: $(VENV)/.installed
	@"$(BIN)/tcu" launch nominal $(ARGS)

test: setup
	@$(INSTALL_MISSING)
	"$(BIN)/pytest" --numprocesses $(WORKERS) --dist worksteal $(ARGS)

# The bridges on real firmware, in real time: make test-sitl PX4=.../bin/px4 ARDUCOPTER=.../arducopter
SITL_TESTS := $(addprefix test/bridges/test_,airframe_contract.py orchard_on_firmware.py \
	giving_way.py firmware_faults.py firmware_failsafes.py relaunch.py mavros.py mavros_services.py \
	export_on_firmware.py)
test-sitl: $(if $(PX4)$(ARDUCOPTER),setup)
	$(if $(PX4)$(ARDUCOPTER),,$(error name a SITL binary, as PX4=PATH or ARDUCOPTER=PATH or both))
	TCU_SITL_PX4="$(PX4)" TCU_SITL_ARDUPILOT="$(ARDUCOPTER)" \
		"$(BIN)/pytest" --timeout 1800 -rP $(SITL_TESTS) $(ARGS)

lint: setup
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

setup: $(VENV)/.tools

clean:
	rm -rf $(VENV)/.installed $(VENV)/.tools build/lib* build/bdist* tcu_ros.egg-info

$(BIN)/pip:
	@$(INSTALL_MISSING)
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/pip
	@$(INSTALL_MISSING)
	@echo "Installing into $(VENV) and building the messages. This takes a few minutes."
	@$(PIP) --editable .
	@touch $@

# The test and lint extras, read from pyproject.toml: asking pip for them would build again.
LIST_TOOLS := import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	extras = project["optional-dependencies"]; print(*extras["test"], *extras["lint"], sep="\n")
$(VENV)/.tools: pyproject.toml | $(VENV)/.installed
	@"$(BIN)/python" -c '$(LIST_TOOLS)' > $@.txt
	@$(PIP) --requirement $@.txt
	@touch $@
