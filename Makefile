PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test floors lint wheel docs benchmarks

demo: .venv/.base
	$(BIN)/gddsos solve examples/camel.pip --certificate .venv/camel.json
	$(BIN)/gddsos verify .venv/camel.json --problem examples/camel.pip

# One thread each, since the tests already use every core.
test: .venv/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

# The same tests, with the lowest versions that pyproject.toml allows.
floors: .venv-floors/.ready
	OMP_NUM_THREADS=1 .venv-floors/bin/pytest -q -n auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/.dev
	PYTHON=$(BIN)/python bash .ci/check-wheel

docs: .venv/.dev
	$(BIN)/mkdocs build --strict

benchmarks: .venv/.dev .venv-peers/.ready .venv-triples/.ready
	$(BIN)/python -m benchmarks

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/.dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ .venv/.base

.venv-floors/.ready: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv .venv-floors
	$(PYTHON) .ci/floors.py > .venv-floors/floors.txt
	.venv-floors/bin/pip install -q -c .venv-floors/floors.txt -e ".[dev]"
	touch $@

# Some peers patch other libraries, so they get an environment of their own.
.venv-peers/.ready:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install -q drake ecos pyscipopt sageopt SumOfSquares xgi
	touch $@

.venv-triples/.ready:
	$(PYTHON) -m venv .venv-triples
	.venv-triples/bin/pip install -q triples
	touch $@
