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
