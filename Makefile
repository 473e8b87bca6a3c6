VENV ?= .venv
BIN := $(VENV)/bin
# mypy and import-linter cannot follow the package-dir mapping, so they get a folder of links.
LINKS ?= build/links

.PHONY: install test lint types imports check peers fuzz bench reference links lock

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml requirements-dev.txt
	python3 -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

test: install
	$(BIN)/pytest -n auto

check: lint types imports

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: install links
	MYPYPATH=$(LINKS) $(BIN)/mypy -p atmo2cf
	MYPYPATH=$(LINKS) $(BIN)/mypy benchmarks tools

imports: install links
	PYTHONPATH=$(LINKS) $(BIN)/lint-imports --no-cache

links:
	@rm -rf $(LINKS) && mkdir -p $(LINKS)/atmo2cf
	@ln -s $(CURDIR)/converter/* $(CURDIR)/mappings $(CURDIR)/samples $(CURDIR)/schemas $(LINKS)/atmo2cf

peers: install
	$(BIN)/pytest -n auto -m peers

FUZZ_EXAMPLES ?= 300
fuzz: install
	ATMO2CF_FUZZ_EXAMPLES=$(FUZZ_EXAMPLES) $(BIN)/pytest -n auto --hypothesis-profile long tests/test_fuzz.py

bench: install
	$(BIN)/python benchmarks/compare.py $(BENCH)

reference: install
	$(BIN)/python tools/reference.py

lock:
	uv pip compile --quiet --extra dev --python-version 3.11 --no-header --no-annotate pyproject.toml -o requirements-dev.txt
