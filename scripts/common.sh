# Sourced by the other scripts: finds GNU Radio's Python and installs what is missing.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
TOOLS=$ROOT/.tools
LIBRARIES=$TOOLS/libraries
LINTERS=(ruff==0.17.8 mypy==2.5.0)

say() { echo "==> $*" >&2; }

imports() { "$1" -c "import $2" >/dev/null 2>&1; }

find_python() {
    for PYTHON in ${SMCG_PYTHON:-} python3 /usr/bin/python3; do
        if imports "$PYTHON" gnuradio.gr; then
            PYTHON=$(command -v "$PYTHON")
            return 0
        fi
    done
    return 1
}

apt_install() {
    local root=()
    [ "$(id -u)" = 0 ] || root=(sudo)
    if ! command -v apt-get >/dev/null; then
        say "There is no apt here. Install the equivalent of: $*"
        return 1
    fi
    say "Installing with apt: $*"
    if [ -z "${APT_IS_FRESH:-}" ]; then
        "${root[@]}" apt-get update -qq || true # one unreachable source must not stop us
        APT_IS_FRESH=1
    fi
    if [[ $* == *dump1090* ]]; then # it only reads files and pipes here, so its server must not start
        echo "dump1090-mutability dump1090-mutability/auto-start boolean false" | "${root[@]}" debconf-set-selections
    fi
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

numpy_version() { "$PYTHON" -c 'import numpy; print(numpy.__version__)'; }

# Where apt has none. pip picks one that suits GNU Radio's NumPy, and its own copy of that NumPy is dropped.
numba_from_pypi() {
    export PYTHONPATH=$LIBRARIES${PYTHONPATH:+:$PYTHONPATH}
    imports "$PYTHON" numba && return
    say "Installing with pip, into $LIBRARIES: numba"
    imports "$PYTHON" pip || apt_install python3-pip || return
    rm -rf "$LIBRARIES"
    "$PYTHON" -m pip install --quiet --disable-pip-version-check --no-warn-conflicts --only-binary :all: \
        --target "$LIBRARIES" numba "numpy==$(numpy_version)" || return
    find "$LIBRARIES" -mindepth 1 -maxdepth 1 ! -name 'numba*' ! -name 'llvmlite*' -exec rm -r {} +
    imports "$PYTHON" numba
}

# Each argument is module=package or /program=package. Installs GNU Radio too, and what the main job needs.
need() {
    if ! find_python; then
        apt_install gnuradio
        find_python || { say "No Python imports GNU Radio. Set SMCG_PYTHON to one that does."; exit 1; }
    fi
    local item missing=()
    for item in threadpoolctl=python3-threadpoolctl scipy=python3-scipy soundfile=python3-soundfile "$@"; do
        case $item in
            /*) item=${item#/}; command -v "${item%=*}" >/dev/null || missing+=("${item#*=}") ;;
            *) imports "$PYTHON" "${item%=*}" || missing+=("${item#*=}") ;;
        esac
    done
    [ ${#missing[@]} = 0 ] || apt_install "${missing[@]}"
    imports "$PYTHON" numba || { [ ! -e "$LIBRARIES" ] && apt_install python3-numba && imports "$PYTHON" numba; } ||
        numba_from_pypi || say "Going on without numba, on the slow path."
    # Debian's NumPy comes with the reference BLAS unless something else has brought a fast one.
    "$PYTHON" -c 'import numpy, threadpoolctl as t; exit(not t.threadpool_info())' || apt_install libopenblas0 ||
        say "Going on without OpenBLAS, so large arrays will be slow."
}

# Debian 12's gnuradio does not ask for all that GRC's window needs.
need_editor() {
    "$PYTHON" -c 'import gi; gi.require_version("Gtk", "3.0"); gi.require_foreign("cairo")' 2>/dev/null ||
        apt_install gir1.2-gtk-3.0 python3-gi-cairo || say "Going on without GTK, so GRC will not open."
}

# environment NAME VENV_OPTION PACKAGE...: keeps PyPI's packages in .tools/NAME, away from the system's.
environment() {
    local folder=$TOOLS/$1 option=$2
    shift 2
    local wanted="$folder $("$PYTHON" --version) $*"
    if [ "$(cat "$folder/installed" 2>/dev/null)" != "$wanted" ]; then
        say "Installing with pip, into $folder: $*"
        "$PYTHON" -m venv --clear $option "$folder"
        "$folder/bin/python" -m pip install --quiet --disable-pip-version-check "$@"
        echo "$wanted" >"$folder/installed"
    fi
}

# GNU Radio's Python with all that the tests use. What Debian lacks is held to the system's NumPy.
test_environment() {
    need pytest=python3-pytest hypothesis=python3-hypothesis matplotlib=python3-matplotlib tqdm=python3-tqdm \
        pyqtgraph=python3-pyqtgraph pip=python3-pip \
        ensurepip=python3-venv /cmake=cmake /make=make /git=git /xvfb-run=xvfb /xauth=xauth \
        /atest=direwolf /multimon-ng=multimon-ng /rtl_433=rtl-433 /dump1090-mutability=dump1090-mutability \
        SoapySDR=python3-soapysdr osmosdr=gr-osmosdr /g++=g++
    [ -e /usr/include/SoapySDR/Device.hpp ] || apt_install libsoapysdr-dev # for the tests' own device
    need_editor
    environment gnuradio --system-site-packages "numpy==$(numpy_version)" "sigmf>=1.2.14" "pytest-xdist>=3.2" "setuptools>=64" wheel
}

# No GNU Radio, and the newest NumPy and numba.
newest_environment() {
    need ensurepip=python3-venv
    unset PYTHONPATH
    environment newest "" "numpy>=2" numba scipy sigmf soundfile matplotlib threadpoolctl tqdm pytest pytest-xdist hypothesis \
        "${LINTERS[@]}"
}

# conda-forge's GNU Radio, with the packages that the README names.
conda_environment() {
    local conda
    conda=$(command -v micromamba || command -v mamba || command -v conda) || { say "This needs conda."; exit 1; }
    unset PYTHONPATH
    [ -e "$TOOLS/conda/bin/pytest" ] || "$conda" create -y -q -p "$TOOLS/conda" --override-channels -c conda-forge \
        $(sed -n 's/^conda install -c conda-forge //p' "$ROOT/README.md") pytest pytest-xdist hypothesis
}

# run_tests ENVIRONMENT ARGUMENT...: on all cores, which would otherwise each compile the same loops.
run_tests() {
    local python=$TOOLS/$1/bin/python
    shift
    cd "$ROOT"
    PYTHONPATH=python${PYTHONPATH:+:$PYTHONPATH} "$python" -m smcg compile >/dev/null 2>&1 || true # there may be no numba
    "$python" -m pytest -q -n auto --maxprocesses 8 --dist worksteal "$@"
}
