PYTHON ?= python3
BIN := .venv/bin
AEDES := tests/support/aedes

.PHONY: demo test lint tools kernels bench

demo: .venv/.installed
	@$(BIN)/dispatcher demo $(ARGS)

test: lint tools kernels
	$(BIN)/pytest -n 2 $(ARGS)

# Compiled beforehand, each kernel is compiled once, and no test waits for it.
kernels: .venv/.installed-dev
	@printf '%s\n' 'shop abc' 'priority abc' 'conwip abc' 'line-balance abc' 'shop paper' \
		| xargs -P 2 -L 1 $(BIN)/python -m adapters.jit.compiling

bench: .venv/.installed
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]' || true
	@$(BIN)/python -m benchmarks.peers $(if $(DATA),--data "$(DATA)") $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tools:
	@sh .ci/system-packages
	@if command -v npm >/dev/null; then $(MAKE) --silent $(AEDES)/node_modules; fi

$(AEDES)/node_modules: $(AEDES)/package-lock.json
	@cd $(AEDES) && npm ci --silent --ignore-scripts --no-audit --no-fund
	@touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv ..."
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv, with the development tools ..."
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.installed
