PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: help demo app quick test docs refresh-docs refresh-notebooks check-install check-lowest lint format bench bench-release bench-peers bench-large calibrate

help:  ## List these commands
	@grep -E '^[a-z-]+:.*## ' Makefile | sed -E 's/:.*## /\t/'

demo: .venv/.installed  ## Find the hotspots planted in a generated town
	$(BIN)/netspot demo

app: .venv/.app  ## Open netspot in the browser
	$(BIN)/netspot app

quick: .venv/.developer  ## Run a test of every test file, in under a minute once the kernels are compiled
	$(BIN)/pytest tests --quick --quiet --numprocesses 2

test: .venv/.developer  ## Run the tests and the notebooks
	$(BIN)/pytest --numprocesses 2 --dist loadfile

docs: .venv/.docs  ## Build the manual as a site; open build/site/index.html
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs/tools --doctree-dir build/doctrees . build/site

refresh-docs: .venv/.developer  ## Write anew the reference, the tutorial's output and pictures, and the notebooks' outputs
	$(BIN)/python -m docs.tools.refresh

refresh-notebooks: .venv/.developer  ## Write anew only the notebooks' outputs
	$(BIN)/python -m docs.tools.refresh --only notebooks

check-install:  ## Install the wheel and a git URL into new environments, and run them
	.ci/check-install "$(PYTHON)"

check-lowest:  ## Run some of the tests with the lowest versions that pyproject.toml allows
	.ci/check-lowest "$(PYTHON)"

lint: .venv/.developer  ## Check style, types and the import rules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: .venv/.developer  ## Format the code
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: .venv/.developer  ## Time each method; DATA=folder uses real data
	$(BIN)/python -m benchmarks.speed $(if $(DATA),--data $(DATA))

bench-release: .venv/.developer  ## Time this tree in turns with RELEASE=, a git ref or a Python that has it
	$(BIN)/python -m benchmarks.release --release $(or $(RELEASE),a6640a7) $(if $(DATA),--data $(DATA))

bench-peers: .venv/.developer  ## Time other programs beside netspot; NS=, LION= and SATSCAN= name your copies
	$(BIN)/python -m pip install --quiet spaghetti
	$(BIN)/python -m benchmarks.peers $(if $(DATA),--data $(DATA)) $(if $(NS),--ns $(NS)) \
	  $(if $(LION),--lion $(LION)) $(if $(SATSCAN),--satscan $(SATSCAN))

bench-large: .venv/.developer  ## Time files of up to 50 million rows, and a small cluster
	$(BIN)/python -m benchmarks.large $(if $(DATA),--data $(DATA))

calibrate: .venv/.installed  ## Measure false alarms, power and the hold on later years; DATA=folder uses real data
	for name in calibration planar_calibration planar_sampling radius_error strata ranking corridors emerging density \
	    evaluate $(if $(DATA),promises); do \
	  $(BIN)/python -m benchmarks.$$name $(if $(DATA),--data $(DATA)) || exit; \
	done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[app]'
	@touch $@ .venv/.installed

.venv/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	@touch $@ .venv/.installed

.venv/.developer: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.installed .venv/.app
