# Sourced by ./dev: system packages and Python environments.

python=${PYTHON:-python3}
venv=$PWD/.venv
uv_pin=uv==0.13.15
packages='import sysconfig; print(sysconfig.get_path("platlib"))'

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || { printf '%s\n' "$output" >&2; return 1; }
}

is_installed() {
    case $1 in
        gcc | gfortran | git | pkg-config) command -v "$1" ;;
        python3) command -v "$python" ;;
        python3-venv) [ -x "$venv/bin/pip" ] || "$python" -c 'import ensurepip' ;;
        python3-dev) [ -e "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ;;
        libslicot-dev) PATH=$PATH:/sbin:/usr/sbin ldconfig -p | grep 'libslicot\.so ' ;;
        *) dpkg-query --show --showformat='${Status}' "$1" | grep ' installed$' ;;
    esac >/dev/null 2>&1
}

need_system_packages() {
    local package missing=() as_root=()
    for package; do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo -n)
    if command -v apt-get >/dev/null && "${as_root[@]}" true 2>/dev/null; then
        echo "dev: installing ${missing[*]}" >&2
        # One unreachable source fails the update, yet may not hold these packages.
        quietly "${as_root[@]}" apt-get update || true
        quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y --no-install-recommends "${missing[@]}" && return 0
    fi
    echo "dev: system packages are missing. On Debian or Ubuntu, run:" >&2
    echo "  sudo apt-get update && sudo apt-get install -y ${missing[*]}" >&2
    exit 1
}

# Activates .venv, with these dependency groups of pyproject.toml in it.
need_groups() {
    if [ ! -x "$venv/bin/uv" ]; then
        need_system_packages python3 python3-venv
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "dev: Python 3.11 or later is needed; name one with PYTHON=..." >&2
            exit 1
        }
        echo "dev: setting up .venv" >&2
        [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
        quietly "$venv/bin/pip" install "$uv_pin"
    fi
    activate "$venv"
    quietly uv pip install "$uv_pin" "${@/#/--group=}"
}

activate() {
    export VIRTUAL_ENV=$1 PATH=$1/bin:$PATH
}

# Activates a new environment with the test tools and no lyapkit, leaving .venv's build alone.
new_test_environment() {
    need_groups build
    quietly uv venv --clear --python "$venv/bin/python" "$1"
    activate "$PWD/$1"
    quietly uv pip install "$uv_pin" --group=build --group=test --group=wheel
}

# Adds python-control and pyMOR to the active environment, which has slycot, and makes a second
# one without slycot that holds the same lyapkit.
need_clients() {
    local folder=build/venv-clients
    quietly uv pip install --group=clients
    [ -x "$folder/bin/python" ] || quietly uv venv --clear --python "$venv/bin/python" "$folder"
    quietly uv pip install --python "$folder/bin/python" --group=clients
    ln -sfn "$(python -c "$packages")/lyapkit" "$("$folder/bin/python" -c "$packages")/lyapkit"
}

# Activates an environment with JAX and PyTorch, and no lyapkit. PyTorch's usual build brings
# gigabytes of CUDA, so this takes a wheel that pip has on disk, or else the CPU build.
need_frameworks() {
    local folder=$PWD/build/venv-autodiff pin
    pin=$(grep -o 'torch==[0-9.]*' pyproject.toml)
    [ -x "$folder/bin/python" ] || quietly uv venv --clear --python "$venv/bin/python" "$folder"
    "$venv/bin/pip" --python "$folder/bin/python" install --no-index --no-deps --no-compile \
        "$pin" &>/dev/null || quietly uv pip install --python "$folder/bin/python" --torch-backend=cpu "$pin"
    quietly uv pip install --python "$folder/bin/python" --group=autodiff
    activate "$folder"
    rm -rf "$(python -c "$packages")"/lyapkit{,-*.dist-info}
}

# pymepack needs NumPy < 2, so it gets an environment of its own. The benchmark can do without it.
need_pymepack_environment() {
    local folder=build/venv-pymepack
    [ -x "$folder/bin/python" ] || quietly uv venv --clear --python "$venv/bin/python" "$folder"
    quietly uv pip install --python "$folder/bin/python" --only-binary=:all: \
        --group=bench-pymepack || rm -rf "$folder"
}
