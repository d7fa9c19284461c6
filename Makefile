PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test benchmark clean

demo: .venv/installed
	.venv/$(BIN)/sunloop demo

test: .venv-tox/installed
	.venv-tox/$(BIN)/tox run-parallel --parallel all --parallel-no-spinner

benchmark: .venv/installed .venv-samapy/installed
	.venv/$(BIN)/python -m pip install --quiet --editable ".[benchmark]"
	.venv/$(BIN)/python -m benchmarks.speed --samapy-python .venv-samapy/$(BIN)/python
	.venv/$(BIN)/python -m benchmarks.search
	.venv/$(BIN)/python -m benchmarks.studies
	.venv/$(BIN)/python -m benchmarks.firmware
	.venv/$(BIN)/python -m benchmarks.bench
	.venv/$(BIN)/python -m benchmarks.traces
	.venv/$(BIN)/python -m benchmarks.viewing

clean:
	rm -rf .venv .venv-tox .venv-samapy .tox

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv-tox/installed:
	$(PYTHON) -m venv .venv-tox
	.venv-tox/$(BIN)/python -m pip install --quiet "tox>=4.21"
	touch $@

# SAMAPy is under the AGPL, so it runs in an environment of its own.
.venv-samapy/installed:
	$(PYTHON) -m venv .venv-samapy
	.venv-samapy/$(BIN)/python -m pip install --quiet samapy==1.0.6
	touch $@
