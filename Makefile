PYTHON ?= python3
VENV := .venv
INSTALLED := $(VENV)/.installed
# DVC finds the `swarmcast` command on the PATH.
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: run install test lint constraints

run: install
	$(VENV)/bin/dvc repro
	@echo
	@$(VENV)/bin/swarmcast status
	@echo "In a new shell, first:  source $(VENV)/bin/activate"

install: $(INSTALLED) data/raw

test: $(INSTALLED)
	$(VENV)/bin/pytest

lint: $(INSTALLED)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

# Pins what is installed. The local label goes, so that the pin fits both the CPU and the CUDA build of torch.
constraints:
	$(VENV)/bin/pip freeze --exclude-editable | sed 's/+cpu$$//' > constraints.txt

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --constraint constraints.txt --editable '.[dev]'
	touch $@

data/raw:
	mkdir -p $@
	cp forecasting/swarmcast/sample/portugal.csv.gz $@/
