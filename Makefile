# make run [SCALE=smoke] [CASE=ofp] [SIZE=hard] [DATA=routes.csv] [SOLVER=highs]    writes these to params.yaml, then dvc repro
# make test    lint, types, the direction of imports, and tests
# make test-lowest    the tests on the lowest versions that pyproject.toml allows; needs Python 3.11
# make test-light    the light install in a new environment: its size, a solve with a bundle, and an update
# make table   DVC's experiments, with their scores and the settings in which they differ
# make ui      MLflow at http://127.0.0.1:5000 (or PORT=...)

BIN := .venv/bin
INSTALLED := .venv/.installed
PYTHON ?= python3 python3.14 python3.13 python3.12 python3.11 python
PORT ?= 5000
LOWEST := .venv/lowest
LIGHT ?= .venv/light

# The choices travel in the environment, unexpanded, so that neither make nor the shell reads a path as code.
CHOICES := SCALE CASE SIZE DATA SOLVER
unexport $(CHOICES)
MAKEOVERRIDES :=
$(foreach name,$(CHOICES),$(if $(filter command,$(origin $(name))),$(eval export BIPC_SET_$(name) := $$(value $(name)))))

export DVC_NO_ANALYTICS := 1
export MLFLOW_DISABLE_TELEMETRY := true
# Most installed modules are never imported, so setup compiles none. Python must then keep the bytecode that it makes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-lowest test-light table ui setup

run: setup
	@$(BIN)/python -m pipeline.choose
	@test -e .git || git init --quiet
	$(BIN)/dvc repro

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -n 2 src pipeline
	$(BIN)/lint-imports --no-cache --no-logo
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# The oldest releases have no wheels for later Pythons. The override stops the test tools from raising a version.
test-lowest:
	python3.11 -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --no-strip-extras \
	  --extra cluster --extra launchers pyproject.toml --output-file $(LOWEST)/versions.txt
	$(LOWEST)/bin/uv pip install --python $(LOWEST) --override $(LOWEST)/versions.txt -e ".[dev]"
	OMP_NUM_THREADS=1 $(LOWEST)/bin/pytest $(or $(TESTS),-n 2 --dist loadfile)

test-light: setup
	$(BIN)/python -m venv --clear $(LIGHT)
	$(LIGHT)/bin/pip install --disable-pip-version-check -c constraints.txt -r requirements-solve.txt
	$(LIGHT)/bin/pip install --disable-pip-version-check --no-deps .
	BIPC_LIGHT=$(abspath $(LIGHT)) $(BIN)/pytest -rP tests/api/test_install.py

table: setup
	$(BIN)/dvc exp show --only-changed --drop '.*/|pipeline$$' --keep 'chosen|.*_loss$$|.*\.p[gi]$$'

ui: setup
	MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false \
	  $(BIN)/mlflow ui --backend-store-uri sqlite:///mlflow.db --host 127.0.0.1 --port $(PORT) --workers 1

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@test -x $(BIN)/pip || { \
	  for python in $(PYTHON); do \
	    $$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && exec $$python -m venv .venv; \
	  done; \
	  echo "bipc needs Python 3.11 or later. Install it, or name it: make PYTHON=/path/to/python" >&2; exit 1; }
	$(BIN)/python -m pip install --disable-pip-version-check --no-compile -c constraints.txt -e ".[dev]"
	@touch $@
