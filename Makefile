# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test lint fuzz

demo: $(READY)  ## Encode, decode and measure a sample clip
	mkdir -p out
	$(BIN)/minicodec encode samples/bunny.mp4 out/bunny.mcv
	$(BIN)/minicodec decode out/bunny.mcv --force
	$(BIN)/minicodec stats out/bunny.mcv

test: $(READY)  ## Run the tests
	$(BIN)/pytest -n 2

fuzz: $(READY)  ## Decode 100,000 damaged files, with every index checked
	$(BIN)/python -m tests.fuzz

lint: $(READY)  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
