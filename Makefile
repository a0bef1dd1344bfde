# Each target sets up .venv for itself.
PYTHON ?= python3
CONFIG ?= config/kobe.yaml
CORES ?= all
BIN := .venv/bin

.PHONY: run test test-slow test-oldest lint format docs bench scale validate installs schema

run: .venv/installed
	$(BIN)/faultvolume run "$(CONFIG)" --cores $(CORES)

test: .venv/installed-test
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -m "not slow"

test-slow: .venv/installed-test
	$(BIN)/pytest -n 2 --dist loadfile -m slow

# The tests, with each dependency at the lower bound that pyproject.toml states.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	sed -nE 's/^    "([a-z0-9]+)(\[.*\])?>=([^,"]+).*/\1==\3/p' pyproject.toml > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/bounds.txt -e '.[test]'
	.venv-oldest/bin/pytest -n 2 --dist loadfile --no-loadscope-reorder -m "not slow"

# Fails on every lint but the one that asks each rule for a conda environment. Jobs run on the
# interpreter that runs Snakemake, whose packages constraints.txt pins, so no rule would use one.
# That lint must be there, which shows that the workflow was read.
OTHER_LINTS := awk '/^Lints for/ { place = $$0 } /\* Specify a conda environment/ { read = 1; next } \
	/^    \* / { print place; print; failed = 1 } !read { early = early $$0 "\n" } \
	END { if (!read) printf "%s", early; exit failed || !read }'

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint --configfile config/ridgecrest.yaml 2>&1 | $(OTHER_LINTS)
	$(BIN)/snakemake --lint --configfile config/miyagi.yaml 2>&1 | $(OTHER_LINTS)

format: .venv/installed-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs results/site

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks

scale: .venv/installed
	$(BIN)/python -m benchmarks.scale

validate: .venv/installed
	$(BIN)/python -m validation.inversion
	$(BIN)/python -m validation.companions
	$(BIN)/python -m validation.teleseismic

installs: .venv/installed
	$(BIN)/python -m benchmarks.installs

schema: .venv/installed
	$(BIN)/python -m faultvolume.study.reference schema > config/schema.json
	$(BIN)/python -X utf8 -m faultvolume.study.reference > docs/config.md

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[$*]'
	touch $@
