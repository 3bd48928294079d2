# What the stages share. Each starts in the checkout, and has the empty folder $work to itself.
set -euo pipefail
checkout=$PWD
work=$(realpath "$(mktemp -d)")
trap 'rm -rf "$work"' EXIT
unset PYTHONDONTWRITEBYTECODE  # or each new process would compile pandas
export CMAKE_CXX_COMPILER_LAUNCHER=$checkout/.ci/compile-once
export OBJECTS=${OBJECTS:-$work}
export POWMAP_DATA=${POWMAP_DATA:-$checkout/../shared/data}

step() {
  local ticks
  ticks=$(awk '{ print $16 + $17 }' /proc/$$/stat)
  printf '\n---- %s (at %d s, and %d s of processor time)\n' "$1" "$SECONDS" $((ticks / 100))
}

# Installs the Debian packages that are missing. Never name Eigen here: it comes from PyPI.
debian() {
  [[ $(dpkg-query -Wf '${Status}\n' "$@" 2>/dev/null | grep -c 'ok installed') == "$#" ]] && return
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  [[ $(id -u) == 0 ]] || as_root=(sudo "${as_root[@]}")
  as_root=(flock .ci/common.sh "${as_root[@]}")  # apt takes one stage at a time
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -qq --no-install-recommends "$@" >/dev/null
}

# Unless the program $1 is on the PATH, adds it from conda-forge's package $2.
conda_forge() {
  command -v "$1" >/dev/null && return
  command -v micromamba >/dev/null || { echo "Put $1 or micromamba on the PATH."; exit 1; }
  micromamba create --quiet --yes --prefix "$work/conda" --channel conda-forge "$2"
  PATH=$PATH:$work/conda/bin
}

# Puts .venv on the PATH, with powmap and every tool from PyPI in it.
use_tools() {
  export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}
  flock Makefile make --silent .venv/.ci
  export PATH=$checkout/.venv/bin:$PATH
  eigen=$(python -m cmeel cmake 2>/dev/null)
}

# Builds the library and its tests into build/$1, with the CMake settings that follow.
build_cpp() {
  step "building for $1"
  cmake -S . -B "build/$1" -G Ninja --log-level=WARNING -DCMAKE_COMPILE_WARNING_AS_ERROR=ON \
    -DPOWMAP_TESTS=ON -DEigen3_ROOT="$eigen" "${@:2}"
  cmake --build "build/$1" -- --quiet -k 0
}

test_cpp() { ctest --test-dir "build/$1" --output-on-failure --no-tests=error --parallel "$(nproc)"; }

test_python() { pytest --quiet --numprocesses auto --dist loadfile -p no:benchmark "$@"; }

# Analyses a price file with the powmap of the environment $1, away from any checkout.
main_job() (
  cd "$1"
  prices=$POWMAP_DATA/sp500_2013_2018.csv.gz
  if [[ ! -f $prices ]]; then
    echo "There is no $prices, so simulated prices stand in for it."
    prices=prices.csv
    bin/powmap simulate --kind prices -o "$prices"
  fi
  report=$(bin/powmap analyze "$prices" "${@:2}")
  [[ $report == *"noise share"* ]] || { echo "No noise share in: $report"; exit 1; }
  echo "$(bin/powmap --version) analysed ${prices##*/}"
)
