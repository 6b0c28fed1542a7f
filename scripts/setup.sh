# shellcheck shell=sh
# For the other scripts to include.

# apt_install PACKAGE...
apt_install() {
    if ! command -v apt-get >/dev/null; then
        echo "There is no apt-get here. Install the equivalent of: $*" >&2
        exit 1
    fi
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

# Makes .venv, with the Python tests' packages and the linters.
make_venv() {
    if [ ! -x .venv/bin/pip ]; then
        echo "Making .venv, with PyTorch and JAX, for the Python tests."
        python3 -m venv .venv || { apt_install python3-venv && python3 -m venv --clear .venv; }
    fi
    .venv/bin/pip install --quiet --upgrade pip
    .venv/bin/pip install --quiet --group test
}

# Adds rustfmt and clippy to the Rust in use.
add_rust_linters() {
    for tool in fmt:rustfmt clippy:clippy; do
        cargo "${tool%:*}" --version >/dev/null 2>&1 || rustup component add "${tool#*:}"
    done
}

# Runs the commands on its input, one to a line, as many at once as there are cores: a software adapter compiles a
# program's shaders on one core. It prints each one's output when it ends, and fails if any did.
side_by_side() {
    # shellcheck disable=SC2016 # the inner shell expands these
    tr '\n' '\0' | xargs -0 -n 1 -P "$(getconf _NPROCESSORS_ONLN)" sh -c '
        start=$(date +%s)
        output=$(sh -euc "$0" 2>&1 </dev/null) && result=passed || result=FAILED
        printf "%s\n== %s in %s s: %s\n" "$output" $result $(($(date +%s) - start)) "$0"
        [ $result = passed ]'
}
