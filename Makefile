PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: run test quick lint pin

run: $(INSTALLED)
	@$(BIN)/ipcwvar app $(ARGS)

# Two test processes fill the cores, so libraries' own threads would only spin.
test: $(INSTALLED)-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

quick:
	@$(MAKE) --no-print-directory test ARGS='-m "not slow and not browser" $(ARGS)'

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(INSTALLED): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	@echo "Installing ipcwvar and its libraries into .venv. This takes a few minutes, once."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet -r requirements.txt -e .
	@touch $@

$(INSTALLED)-dev: $(INSTALLED) requirements-dev.txt
	@echo "Installing the tools for tests."
	@$(BIN)/pip install --quiet -r requirements-dev.txt
	@touch $@

# After a change to the dependencies in pyproject.toml. Then put back the lines for Intel Macs, for
# which later releases of llvmlite have no wheel.
pin:
	$(PYTHON) -m venv --clear build/pin
	build/pin/bin/pip install --quiet .
	build/pin/bin/pip freeze --exclude ipcwvar > requirements.txt
	build/pin/bin/pip install --quiet ".[cluster,neural,dev]"
	build/pin/bin/pip freeze --exclude ipcwvar | grep -vxFf requirements.txt \
		| sed "/^xgboost-cpu/s/$$/; sys_platform != 'darwin'/" > requirements-dev.txt
