PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: figures bench store-fixture install test cases oldest kernels lint soak demo

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# The kernels are compiled once, before the tests race to do it.
kernels: $(INSTALLED)
	$(BIN)/python -c "from tracker.astro.sky import Sky; from tracker.tracking.start.warm_up import warm_up; warm_up(Sky.load())"

test: kernels
	$(BIN)/pytest -n 2 --dist worksteal

cases: kernels
	$(BIN)/pytest -n 2 --dist worksteal -m case

.venv-oldest/installed: pyproject.toml | $(INSTALLED)
	$(PYTHON) -m venv --clear --without-pip .venv-oldest
	$(PYTHON) tests/lower_bounds.py > .venv-oldest/bounds.txt
	$(BIN)/pip --python .venv-oldest/bin/python install --quiet --no-compile --constraint .venv-oldest/bounds.txt --editable . pytest
	touch $@

# Another release of numba needs a cache of its own.
oldest: .venv-oldest/installed
	KODS_CACHE_DIR=$(CURDIR)/.venv-oldest/kernels .venv-oldest/bin/pytest -m '' tests/test_oldest_dependencies.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: $(INSTALLED)
	$(BIN)/pytest -m soak -s

store-fixture: $(INSTALLED)
	$(BIN)/python -m tests.service.make_store_fixture

demo: $(INSTALLED)
	$(BIN)/kods demo

.venv-peers/installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement $<
	touch $@

bench: $(INSTALLED) .venv-peers/installed
	@$(BIN)/python -m benchmarks $(ROWS)

figures: $(INSTALLED)
	$(BIN)/python docs/figures.py
