PYTHON ?= python3
BIN := .venv/bin
NATIVE := setup.py pyproject.toml $(shell find nbpc_sionna/native/csrc -type f)
# Compiling all of TensorFlow to bytecode would take longer than the rest of the set-up.
INSTALL := $(BIN)/pip install --no-compile --disable-pip-version-check

.PHONY: demo test lint sanitize installs

demo: .venv/installed
	$(BIN)/nbpc simulate --ebno 1.5:2.5:0.25 --max-errors 50 --max-frames 30000 --plot ber.png

test: .venv/developing
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

sanitize: .venv/developing
	for set in $$($(BIN)/python -c 'from nbpc_sionna.native.binding import *; print(*instruction_sets())'); do \
		NBPC_SIMD=$$set NBPC_FUZZ_ROUNDS=20000 $(BIN)/pytest -q tests/native/test_sanitizers.py || exit; \
	done

installs: .venv/developing
	$(BIN)/python tests/check_installs.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: $(NATIVE) | .venv/pyvenv.cfg
	$(INSTALL) -e .
	touch $@

.venv/developing: $(NATIVE) | .venv/pyvenv.cfg
	$(INSTALL) -e '.[dev]'
	touch .venv/installed $@
