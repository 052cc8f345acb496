PYTHON ?= python3
BIN := .venv/bin
MANUSCRIPT ?= examples/extinction/formulas.tex
AUDIT := .venv/audit.txt
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e

# Parallel tests and timings would otherwise wait on each other's BLAS threads.
export OPENBLAS_NUM_THREADS := 1
# Many tests start Python afresh, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint notebooks wheel newest bench

demo: .venv/test
	$(BIN)/derive expand --model examples/models/birth_death.txt --assume "b < d" --terms 2
	$(BIN)/derive expand -n 3 --terms 8 --format latex
	$(BIN)/derive check $(MANUSCRIPT) --claims examples/extinction/claims.toml > $(AUDIT) \
	  || { cat $(AUDIT); exit 1; }
	@tail -n 4 $(AUDIT)

test: .venv/test
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

notebooks: .venv/dev
	$(BIN)/python notebooks/run.py

wheel: .venv/dev
	bash .ci/wheel

newest: .venv/test
	bash .ci/newest

bench: .venv/test
	@for benchmark in benchmarks/bench_*.py; do $(BIN)/python $$benchmark || exit 1; done

# Each of these files records that the extra of its name is installed.
.venv/test .venv/dev: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) '.[$(@F)]'
	touch $@
