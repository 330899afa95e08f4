PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check -c constraints.txt
# One line for each library, in place of all that pip says.
PROGRESS := awk '/^Collecting/ { print "  fetching " $$2 } /^Installing collected/ { print "  unpacking them all ..." } { fflush() }'
SHELL := bash
.SHELLFLAGS := -o pipefail -c

.PHONY: demo test test-slow suite lint docs screenshot

demo: .venv/installed
	$(BIN)/zinsrisk demo

test: .venv/installed-dev
	@$(MAKE) --no-print-directory --keep-going --jobs 2 lint suite

suite: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m 'not slow and not sweep'

# One process more than two cores, as many of these tests wait for a server.
test-slow: .venv/installed-dev
	$(BIN)/pytest -q -n 3 -m 'slow and not sweep'

# With more room for young objects, pyright spends less time collecting them.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	NODE_OPTIONS=--max-semi-space-size=128 $(BIN)/pyright
	$(BIN)/lint-imports

docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "The manual is in site/. Open site/index.html."

screenshot: .venv/installed-dev
	$(BIN)/python tests/support/screenshot.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("zinsrisk needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	@echo "Making a Python environment in .venv ..."
	@$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing zinsrisk and its libraries. That can take some minutes, the first time only."
	@$(INSTALL) -e . | $(PROGRESS)
	@touch $@

.venv/installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the tools that build the manual."
	@$(INSTALL) -e '.[docs]' | $(PROGRESS)
	@touch $@ .venv/installed

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing zinsrisk and the tools that test it. That can take some minutes, the first time only."
	@$(INSTALL) -e '.[dev]' | $(PROGRESS)
	@touch $@ .venv/installed .venv/installed-docs
