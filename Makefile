PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet $(PIP_FLAGS) --constraint constraints.txt --editable

# Generated code refuses an older runtime, so this version sets the lower bounds in pyproject.toml.
GRPCIO_TOOLS := 1.76.0
CYTOSCAPE := 3.35.0
PROTOC = .tools/bin/python -m grpc_tools.protoc -Iprotos protos/traceless/v1/traceless.proto \
	--python_out=$(1) --pyi_out=$(1) --grpc_python_out=$(1)
# Three processes for two cores, since some tests wait. tests/conftest.py starts the slow files first.
PYTEST := $(BIN)/pytest -q -n 3 --dist loadfile --no-loadscope-reorder
WITHOUT_JIT := NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -n 2 tests/kernels tests/paper tests/builder

.PHONY: test-ci test-sweeps test-release
.PHONY: demo test test-slow warm warm-wide lint proto check-proto record-release soak image-test install-test
.PHONY: bench bench-peers bench-load bench-billion bench-two-billion bench-crowds bench-disk bench-cluster
.PHONY: cytoscape

demo: $(VENV)/.installed  ## Start a server, load a graph, walk it both ways and stop
	$(BIN)/python examples/demo.py

test: warm  ## The quick tests
	$(PYTEST) -m 'not slow and not sweep'

test-slow: warm warm-wide  ## The slow tests, then the kernels' tests again with the JIT off
	$(PYTEST) -m 'slow and not sweep'
	$(WITHOUT_JIT) -m 'not sweep'

test-ci: warm warm-wide  ## The tests of both targets above, in one run that keeps the cores busy
	$(PYTEST) -m 'not sweep' --durations 20 $(PYTEST_FLAGS)
	$(WITHOUT_JIT) -m 'not sweep'

test-sweeps: warm warm-wide  ## The longest and the exhaustive cases, and the rest of the API on the asyncio client
	$(PYTEST) -m sweep
	$(WITHOUT_JIT) -m sweep

test-release: test-ci test-sweeps image-test install-test soak  ## Everything, before a release

warm: $(VENV)/.installed-test
	$(BIN)/python -m compileall -q client server
	$(BIN)/python -m traceless_server.service.precompile 4 4-compact

warm-wide: $(VENV)/.installed-test
	$(BIN)/python -m traceless_server.service.precompile 8

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking --against tests/released/protos
	$(BIN)/buf format --diff --exit-code
	$(BIN)/hadolint Dockerfile

proto: .tools/.installed  ## Generate client/traceless/v1 from the proto
	$(call PROTOC,client)

check-proto: .tools/.installed
	rm -rf .tools/out && mkdir .tools/out
	$(call PROTOC,.tools/out)
	diff -r -x __init__.py -x __pycache__ .tools/out/traceless/v1 client/traceless/v1

record-release: $(VENV)/.installed  ## Make today's proto, names and flags the ones to keep
	cp -r protos tests/released
	$(BIN)/python -m tests.released.surface > tests/released/surface.json

bench: $(VENV)/.installed-bench  ## Kernels, the service and growth. GRAPHS= names real graphs
	$(BIN)/python -m benchmarks.kernels $(GRAPHS) --peers --chart docs/performance.svg
	$(BIN)/python -m benchmarks.structure $(GRAPHS)
	$(BIN)/python -m benchmarks.compact $(GRAPHS)
	$(BIN)/python -m benchmarks.service
	$(BIN)/python -m benchmarks.many
	$(BIN)/python -m benchmarks.command
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.start

bench-peers: $(VENV)/.installed-bench  ## The kernels beside every peer: about 20 minutes
	$(BIN)/python -m benchmarks.kernels $(GRAPHS) --ours --repeats 3

bench-load: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.load
	$(BIN)/python -m benchmarks.beside_load
	$(BIN)/python -m benchmarks.restart
	$(BIN)/python -m benchmarks.changes

bench-crowds: $(VENV)/.installed-bench  ## 1,000 stalled streams, and 10,000 small graphs
	$(BIN)/python -m benchmarks.crowds

bench-billion: $(VENV)/.installed-bench  ## Needs 6 GiB of memory and 25 GB of disk
	$(BIN)/python -m benchmarks.billion

bench-two-billion: $(VENV)/.installed-bench  ## Over 2^31 arcs, compact: 9 GiB of memory and 50 GB of disk
	$(BIN)/python -m traceless_server.service.precompile 4-compact 8-compact
	$(BIN)/python -m benchmarks.billion --arcs 2150000000 --degree 32 --compact

bench-disk: $(VENV)/.installed-bench  ## CGROUP= names an empty cgroup that has a memory limit
	$(BIN)/python -m benchmarks.placement $(CGROUP)

bench-cluster: $(VENV)/.installed-bench  ## Memory, disk and 1 to 3 Dask workers. GRAPHS= adds real graphs
	$(BIN)/python -m benchmarks.cluster $(GRAPHS)

cytoscape:  ## Renew the copy of the library that draws subgraphs
	npm pack --silent --pack-destination .tools cytoscape@$(CYTOSCAPE)
	tar -xOf .tools/cytoscape-$(CYTOSCAPE).tgz package/dist/cytoscape.min.js \
		> client/traceless/_picture/cytoscape.min.js

soak: $(VENV)/.installed-test  ## 64 clients through 500 worker kills
	$(BIN)/python -m benchmarks.soak

image-test: $(VENV)/.installed  ## Build the image and query a server in it
	scripts/image-test.sh

install-test:  ## Install a wheel, a git URL and the oldest dependencies outside the checkout
	PYTHON=$(PYTHON) scripts/install-test.sh

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

$(VENV)/.installed-ci: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[lint,test]'
	touch $@ $(VENV)/.installed-lint $(VENV)/.installed-test

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[$*]'
	touch $@

.tools/.installed: Makefile
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet grpcio-tools==$(GRPCIO_TOOLS)
	touch $@
