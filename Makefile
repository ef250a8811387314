PYTHON ?= python3
BIN := .venv/bin
NODE_MODULES := tests/support/aedes/node_modules tests/support/edge_node/node_modules
TRYTON := .venv/tryton

# Many tests wait more than they compute, so there are more workers than cores.
WORKERS ?= 4
FORK := --fork
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest
# These wait for solvers that are compiled at a low priority, which beside the other tests would take for ever.
COMPILING_TESTS := tests/project/test_installed.py tests/adapters/daemon/test_cold_start.py

# Without cached byte-code, each process that a test starts would compile all the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test test-long test-setup lint tools kernels tryton bench

demo: .venv/.installed
	@$(BIN)/dispatcher demo $(ARGS)

quick: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	HYPOTHESIS_PROFILE=few $(PYTEST) -n 2 --dist worksteal --quick -q -rfE $(ARGS)

test: test-setup
ifdef ARGS
	$(PYTEST) -n $(WORKERS) --dist worksteal $(FORK) $(ARGS)
else
	$(PYTEST) -n $(WORKERS) --dist worksteal $(FORK) $(COMPILING_TESTS:%=--ignore=%)
	$(PYTEST) -n 2 --dist loadfile $(COMPILING_TESTS)
endif

test-long:
	@FULL_COUNTS=1 $(MAKE) --no-print-directory test FORK=

test-setup:
	@$(MAKE) --no-print-directory -j 4 kernels lint tools tryton

# Compiled beforehand, each kernel is compiled once, and no test waits for it.
kernels: .venv/.installed-dev
	@printf '%s\n' 'shop abc' 'priority abc' 'conwip abc' 'line-balance abc' \
		'priority paper' 'conwip paper' 'shop paper' \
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
	@if command -v npm >/dev/null; then $(MAKE) --silent $(NODE_MODULES); fi

$(NODE_MODULES): %/node_modules: %/package-lock.json
	@cd $* && npm ci --silent --ignore-scripts --no-audit --no-fund
	@touch $@

tryton: $(TRYTON)/erp.sqlite

# A real ERP, in a venv of its own. Its empty database is slow to make, so it is kept, and a test copies it.
$(TRYTON)/erp.sqlite: tests/support/tryton-constraints.txt | $(BIN)/pip
	@echo "Installing Tryton into $(TRYTON) ..."
	@$(PYTHON) -m venv --clear --without-pip $(TRYTON)
	@$(BIN)/pip --python $(TRYTON)/bin/python install --quiet --no-compile --constraint $< trytond_production_work
	@echo made-up-password > $(TRYTON)/admin-password
	@touch $(TRYTON)/unfinished.sqlite
	@TRYTOND_DATABASE__URI=sqlite:// TRYTOND_DATABASE__PATH=$(abspath $(TRYTON)) TRYTONPASSFILE=$(TRYTON)/admin-password \
		$(TRYTON)/bin/trytond-admin --database unfinished --update production_work --activate-dependencies \
		--email admin@example.org
	@mv $(TRYTON)/unfinished.sqlite $@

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
