PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

# The test processes fill the cores, so further threads would only spin: dashboards and the tests of
# n_jobs alone have them. The many processes that tests start share their bytecode.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1
PYTEST := $(ONE_THREAD) PYTHONDONTWRITEBYTECODE= $(BIN)/pytest

.PHONY: run test test-install quick kernels default-run lint pin

run: $(INSTALLED)
	@$(BIN)/ipcwvar app $(ARGS)

# Three processes for two cores, since the one that drives the browser often waits.
test: $(INSTALLED)-dev kernels
	$(PYTEST) --numprocesses 3 --dist loadgroup --no-loadscope-reorder -m "not install" $(ARGS)

test-install: $(INSTALLED)-dev
	$(PYTEST) --numprocesses 2 tests/test_installation.py $(ARGS)

quick:
	@$(MAKE) --no-print-directory test ARGS='-m "not slow and not browser" $(ARGS)'

# Otherwise each test process, and each server that one starts, would compile them itself.
kernels: $(INSTALLED)
	@$(BIN)/python -c 'from ipcwvar.simulation.warm_up import compile_kernels; compile_kernels()'

# After a change that moves the default simulation's numbers.
default-run: $(INSTALLED)
	$(BIN)/python -c 'from ipcwvar.simulation.warm_up import write_shipped_run; write_shipped_run()'

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(INSTALLED): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else "The pinned libraries need Python 3.11 to 3.14. Name one: make PYTHON=python3.14")'
	@echo "Installing ipcwvar and its libraries into .venv. This takes a few minutes, once."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet -r requirements.txt -e .
	@touch $@

$(INSTALLED)-dev: $(INSTALLED) requirements-dev.txt
	@echo "Installing the tools for tests."
	@$(BIN)/pip install --quiet --no-deps -r requirements-dev.txt
	@touch $@

# After a change to the dependencies in pyproject.toml. Then put back the lines for Intel Macs, for
# which later releases of llvmlite have no wheel. ecos is left out: it needs a compiler on Apple
# silicon, and serves only a part of scikit-survival that no test uses.
pin:
	$(PYTHON) -m venv --clear build/pin
	build/pin/bin/pip install --quiet .
	build/pin/bin/pip freeze --exclude ipcwvar > requirements.txt
	build/pin/bin/pip install --quiet ".[cluster,neural,dev]"
	build/pin/bin/pip freeze --exclude ipcwvar | grep -vxFf requirements.txt | grep -v ^ecos= \
		| sed "/^xgboost-cpu/s/$$/; sys_platform != 'darwin'/" > requirements-dev.txt
