PYTHON ?= python3
CORES ?= all
WORKFLOW = .venv/bin/ratiocpd workflow
TWO_WORKERS = --numprocesses 2 --dist loadfile --no-loadscope-reorder
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: run paper verify report benchmarks peers test pytest test-cluster test-conda test-install test-lowest lint docs lock

run: .venv/ready  ## the default run; needs no network once .venv exists
	$(WORKFLOW) --cores $(CORES) $(ARGS)

paper: .venv/ready  ## the full run; for example ARGS="--config mirror=FOLDER"
	$(WORKFLOW) --configfile config/paper.yaml --max-jobs-per-timespan 1000/10s --cores $(CORES) $(ARGS)

verify: .venv/ready  ## compare a run with results/reference
	$(WORKFLOW) verify --cores $(CORES) $(ARGS)

report: run  ## one HTML page with the tables and figures
	.venv/bin/snakemake --report results/report.html $(ARGS)

benchmarks: .venv/ready  ## accuracy, false alarms and power; after `make peers`, beside other tools
	$(WORKFLOW) benchmarks --cores $(CORES) $(ARGS)

peers:  ## the other tools of the benchmarks, in .venv-peers
	$(PYTHON) -m venv .venv-peers
	PATH="$(CURDIR)/.venv-peers/bin:$$PATH" sh envs/peers.post-deploy.sh

test: .venv/ready  ## the linters beside the tests
	$(MAKE) --jobs 2 lint pytest

pytest: .venv/ready  ## with one thread of BLAS each, because idle ones spin
	OMP_NUM_THREADS=1 .venv/bin/pytest $(TWO_WORKERS)

test-cluster: .venv/ready  ## both cluster profiles against a private one-node SLURM
	.venv/bin/pytest --verbose tests/cluster.py

test-conda: .venv/ready  ## jobs in conda's environment, after an ordinary install; needs conda
	.venv/bin/pytest --verbose tests/conda.py

test-install: .venv/ready  ## a wheel and a git URL, each in a clean environment; downloads packages
	.venv/bin/pytest --verbose tests/install.py

test-lowest: .venv/ready  ## the tests at the lowest versions that pyproject.toml allows
	$(PYTHON) -m venv .venv-lowest
	.venv/bin/python tests/lowest.py > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --requirement .venv-lowest/pins.txt --editable . polars pytest pytest-xdist
	.venv-lowest/bin/pytest $(TWO_WORKERS) $(ARGS)

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/snakefmt --check Snakefile workflow
	.venv/bin/snakemake --lint

docs: .venv/ready  ## the reference pages, from the docstrings and the options
	.venv/bin/python docs/references.py

.venv/ready: envs/requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --constraint envs/requirements.lock --editable '.[dev]'
	touch $@

lock:  ## pin what .venv holds
	.venv/bin/pip freeze --exclude-editable | sed 's/+cpu$$//' > envs/requirements.lock
