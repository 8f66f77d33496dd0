# Sourced by the other scripts. Sets $root and $python, and builds .venv when it is
# missing or older than pyproject.toml.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv="$root/.venv"
# Modules are compiled on first use. Each later command must find them so, as when installed.
unset PYTHONDONTWRITEBYTECODE

find_python() {
    python="$venv/bin/python"
    if [ -d "$venv/Scripts" ]; then python="$venv/Scripts/python"; fi
}

# install STAMP EXTRAS. Set-up talks on standard error, so that results can be piped.
install() {
    find_python
    if [ -x "$python" ] && cmp -s "$root/pyproject.toml" "$venv/$1"; then return; fi
    echo "Installing sigraim[$2] into .venv; this happens once." >&2
    if [ ! -x "$python" ]; then
        "${PYTHON:-$(command -v python3 || echo python)}" -m venv "$venv" >&2 || exit 2
        find_python
    fi
    # Most modules of the libraries are never imported, so compiling them all would waste time.
    "$python" -m pip install --quiet --disable-pip-version-check --no-compile \
        --editable "$root[$2]" >&2 || exit 2
    cp "$root/pyproject.toml" "$venv/$1"
}

install .installed plot,maps,hatanaka
