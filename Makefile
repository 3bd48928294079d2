# Needs Python 3.14 or newer, make and a C++ compiler. All else comes from PyPI, into $(VENV).
PYTHON ?= python3
VENV ?= .venv
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

BIN := $(VENV)/bin
# The extension and the C++ tests are built in one folder, so the core is compiled once.
BUILD := $(VENV)/build
CORE := pyproject.toml CMakeLists.txt $(shell find cpp/cmake cpp/include cpp/src cpp/bindings -type f)
CPP := $(shell find cpp bench -name '*.[ch]pp' -not -path '*/build/*')
INSTALL := $(BIN)/pip install --quiet --no-compile
WITH_TESTS = -DPOWMAP_TESTS=ON -DEigen3_ROOT="$$($(BIN)/python -m cmeel cmake)"
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile -p no:benchmark
# Nothing is compiled at install time, so without its caches each new process would compile pandas.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: demo test lint lint-python lint-cpp docs bench clean

demo: $(VENV)/.plain
	$(BIN)/powmap analyze
	$(BIN)/powmap ensemble

test: $(VENV)/.dev
	$(BIN)/cmake -S . -B $(BUILD) --log-level=WARNING $(WITH_TESTS)
	$(BIN)/cmake --build $(BUILD) --target powmap_tests
	$(BIN)/ctest --test-dir $(BUILD) --output-on-failure --no-tests=error
	$(BIN)/pytest $(PARALLEL) $(ARGS)

lint: lint-python lint-cpp

lint-python: $(VENV)/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

lint-cpp: $(VENV)/.lint
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	$(BIN)/cmake -S . -B $(VENV)/tidy -G Ninja --log-level=WARNING -DCMAKE_EXPORT_COMPILE_COMMANDS=ON \
	  $(WITH_TESTS) -DPOWMAP_BENCH=$(if $(wildcard bench/cpp),ON,OFF) -DSKBUILD=ON \
	  -DPython_EXECUTABLE="$(abspath $(BIN))/python" -Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)"
	echo $(filter %.cpp,$(CPP)) | xargs -n 1 -P $(JOBS) $(BIN)/clang-tidy --quiet -p $(VENV)/tidy

docs: $(VENV)/.dev
	$(BIN)/python docs/generate.py

# These variables would hold the peers' OpenBLAS to older kernels.
bench: $(VENV)/.dev
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/pytest bench $(ARGS)

clean:
	rm -rf build .venv

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 14) or \
	  sys.exit("powmap needs Python 3.14 or newer. Name one: make PYTHON=python3.14 ...")'
	@$(PYTHON) -c 'import os, sys, sysconfig; os.path.exists(sysconfig.get_path("include") + "/Python.h") or \
	  sys.exit("This Python lacks its C headers. On Debian: apt install python3-dev python3-venv")'
	$(PYTHON) -m venv $(VENV)

# The build tools stay in $(VENV), so that a later build compiles only what has changed.
$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/python -c 'import tomllib; settings = tomllib.load(open("$<", "rb")); \
	  print(*settings["build-system"]["requires"], "cmake", "ninja", sep="\n")' >$@.txt
	$(INSTALL) --requirement $@.txt
	@touch $@

# One stamp for each set of extras. Each set holds those before it.
EXTRAS := plain dev lint ci
$(addprefix $(VENV)/.,$(EXTRAS)): $(VENV)/.%: $(VENV)/.tools $(CORE)
	@echo "Building powmap into $(VENV). The first time, that takes a few minutes."
	$(INSTALL) --no-build-isolation --config-settings build-dir=$(BUILD) \
	  --editable ".$(patsubst %,[%],$(filter-out plain,$*))"
	@for set in $(EXTRAS); do touch $(VENV)/.$$set; [ $$set != $* ] || break; done
