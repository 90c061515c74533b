PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
RUNNABLE := .venv/.runnable
INSTALLED := .venv/.installed
# The real data for `trust`, `compare` and `bench`. Without one, they run their simulated parts.
DATA ?= $(wildcard ../shared/data)

.PHONY: install demo test test-quick test-slow lint generated kafka kafka-stop bench papers \
	trust compare fuzz clean-kernels

install: $(INSTALLED)

$(RUNNABLE): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) -e .
	touch $@

# pip would write the bytecode on one core, and for the libraries' own tests too. It is not left to
# the first import, since under PYTHONDONTWRITEBYTECODE every start would then take seconds longer.
$(INSTALLED): $(RUNNABLE)
	$(PIP) -e ".[dev]"
	-$(BIN)/python -m compileall -qq -j0 -x /tests/ .venv/lib detectors schemas stream tocsin
	touch $@

demo: $(RUNNABLE)
	$(BIN)/tocsin demo

# Each test process would otherwise compile the same kernels.
test: $(INSTALLED)
	$(BIN)/tocsin compile
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

test-quick: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile -m quick $(ARGS)

test-slow: $(INSTALLED)
	$(BIN)/pytest -m slow $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The JSON Schemas and the settings reference, from the types.
generated: $(RUNNABLE)
	$(BIN)/python -m schemas.generate
	$(BIN)/python -m stream.settings.reference > docs/reference/settings.md

kafka: $(RUNNABLE)
	$(BIN)/python -m deploy.broker start

kafka-stop: $(RUNNABLE)
	$(BIN)/python -m deploy.broker stop

bench: $(INSTALLED)
	$(PIP) -e ".[bench]"
	DATA=$(DATA) $(BIN)/python -m benchmarks.speed $(ARGS)

papers: $(RUNNABLE)
	$(BIN)/python -m benchmarks.papers

trust: $(RUNNABLE)
	$(BIN)/python -m benchmarks.trust $(if $(DATA),--data $(DATA)) $(ARGS)

compare: $(RUNNABLE)
	$(BIN)/python -m benchmarks.compare $(DATA)

fuzz: $(INSTALLED)
	$(PIP) -e ".[fuzz]"
	$(BIN)/python -m fuzz $(ARGS)

clean-kernels:
	find detectors stream benchmarks tests -name '*.nb[ic]' -delete
