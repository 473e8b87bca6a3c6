VENV ?= .venv
BIN := $(VENV)/bin
# mypy, pyright and import-linter cannot follow the package-dir mapping, so they get a folder of links.
LINKS ?= build/links

.PHONY: install demo test test-all test-rest test-outside lint types imports check fuzz bench reference links lock

install: $(VENV)/installed links

$(VENV)/installed: pyproject.toml requirements-dev.txt
	python3 -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

test: install
	$(BIN)/pytest -n auto

# The slow sweeps and the comparisons with CODA and HARP too. See docs/architecture.md for the Debian packages.
test-all: test test-rest

test-rest: install
	$(BIN)/pytest -n auto -m "(slow or peers) and not outside"

test-outside: install
	$(BIN)/pytest -n auto -m outside

demo: install
	$(BIN)/python tools/demo.py build/demo

check: lint types imports

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: install
	MYPYPATH=$(LINKS) $(BIN)/mypy -p atmo2cf
	MYPYPATH=$(LINKS) $(BIN)/mypy benchmarks tools

imports: install
	PYTHONPATH=$(LINKS) $(BIN)/lint-imports --no-cache

links:
	@rm -rf $(LINKS) && mkdir -p $(LINKS)/atmo2cf
	@ln -s $(CURDIR)/converter/* $(CURDIR)/mappings $(CURDIR)/samples $(CURDIR)/schemas $(LINKS)/atmo2cf

FUZZ_EXAMPLES ?= 300
fuzz: install
	ATMO2CF_FUZZ_EXAMPLES=$(FUZZ_EXAMPLES) $(BIN)/pytest -n auto -m "" --hypothesis-profile long tests/test_fuzz.py

bench: install
	$(BIN)/python benchmarks/compare.py $(BENCH)

reference: install
	$(BIN)/python tools/reference.py

lock:
	uv pip compile --quiet --extra dev --python-version 3.11 --no-header --no-annotate pyproject.toml -o requirements-dev.txt
