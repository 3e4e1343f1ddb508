# Needs Python 3.11 or later, and Rust 1.89 or later. Each target makes its own virtual environment.
PYTHON ?= python3

SOURCES := Cargo.toml Cargo.lock pyproject.toml \
	$(shell find rust python -type f ! -name '*.pyc' ! -name '*.so')
WHEELS := target/wheels
BENCHES := $(shell grep -l __main__ benches/*.py)

.PHONY: demo test bench wheel-check package-check lowest-check clean

demo: .venv-demo/installed
	.venv-demo/bin/crackplan optimize example:ship-plate

test: .venv-test/installed
	cargo fmt --check
	.venv-test/bin/ruff format --check
	.venv-test/bin/ruff check
	.venv-test/bin/lint-imports --no-cache
	PYO3_PYTHON=$(CURDIR)/.venv-test/bin/python cargo clippy --locked --workspace --all-targets -- -D warnings
	.venv-test/bin/mypy
	cargo test --locked --workspace --exclude crackplan-bindings --exclude crackplan-benches
	.venv-test/bin/pytest -n auto

bench: .venv-bench/installed
	for script in $(BENCHES); do .venv-bench/bin/python $$script || exit; done
	cargo bench --locked -p crackplan-benches

# The main job outside the checkout, from the wheel with no Rust on the PATH.
wheel-check: $(WHEELS)/built
	.ci/install-check --no-rust $(WHEELS)/*.whl

# The same from the sdist and from this repository's git URL, each of which compiles the engine.
package-check: wheel-check
	.venv-build/bin/maturin sdist --out $(WHEELS)
	.ci/install-check $(WHEELS)/*.tar.gz
	.ci/install-check git+file://$(CURDIR)

# Every command, with each dependency at the lowest version that pyproject.toml allows.
lowest-check: $(WHEELS)/built
	$(PYTHON) -m venv --clear --without-pip .venv-lowest
	.venv-build/bin/pip --python .venv-lowest install --quiet $(WHEELS)/*.whl $$($(PYTHON) .ci/lowest-versions)
	.venv-lowest/bin/python .ci/every-command

clean:
	rm -rf .venv-* target

.venv-build/bin/maturin:
	$(PYTHON) -m venv .venv-build
	.venv-build/bin/pip install --quiet 'maturin>=1.9,<2' 'pip>=25.1'

$(WHEELS)/built: $(SOURCES) | .venv-build/bin/maturin
	rm -rf $(WHEELS)
	.venv-build/bin/maturin build --locked --release --interpreter .venv-build/bin/python --out $(WHEELS)
	touch $@

# Tests and benchmarks run against the built wheel, as users will.
.venv-%/installed: $(WHEELS)/built
	$(PYTHON) -m venv --without-pip $(@D)
	.venv-build/bin/pip --python $(@D) install --quiet $(if $(filter bench,$*),,--no-compile) $(WHEELS)/*.whl $(if $(filter demo,$*),,--group $*)
	.venv-build/bin/pip --python $(@D) install --quiet --no-deps --force-reinstall $(WHEELS)/*.whl
	touch $@

.PRECIOUS: .venv-%/installed
