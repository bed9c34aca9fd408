PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint test-consumers test-deploy bench soak fuzz explore generate app

demo: .venv/.runtime
	$(BIN)/pointbridge demo

# The tests mostly wait for serial lines and sockets, so more workers than cores pay off.
# They also start many processes, which without bytecode would each compile the bridge anew.
test: .venv/.dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 8 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy docs/example-adapter/pointbridge_wb1
	$(BIN)/lint-imports

test-consumers test-deploy: test-%: .venv/.dev
	for installer in tests/$*/install-*; do $$installer || exit; done
	$(BIN)/pytest tests/$*

bench: .venv/.dev
	tests/benchmarks/install-modpoll
	$(BIN)/python -m tests.benchmarks

soak: .venv/.dev
	$(BIN)/python -m tests.soak

explore: .venv/.dev
	$(BIN)/python -m tests.explore $(ARGS)

fuzz: .venv/.dev
	$(BIN)/pip install --quiet atheris
	$(BIN)/python -m tests.fuzzing

generate: .venv/.dev
	$(BIN)/python -m tests.support.generated

app: | $(BIN)/pip
	$(BIN)/python deploy/app/assemble.py dist/app/pointbridge

$(BIN)/pip:
	$(PYTHON) -m venv .venv || { echo "On Debian and Raspberry Pi OS: sudo apt install python3-venv"; exit 1; }

.venv/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.runtime
