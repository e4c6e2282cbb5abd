# Sourced by the other tools. `ensure_venv EXTRAS` makes .venv if it is missing, and installs
# myoctl into it again whenever its dependencies or its C sources have changed.
root="$(cd -P "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
venv="$root/.venv"

find_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "error: myoctl needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
    return 1
}

included_in() {
    case "$1" in
        dev) echo test test-quick ;;
        test) echo test-quick ;;
    esac
}

ensure_venv() {
    local extras="${1:-}" python sources stamp each
    if [ ! -x "$venv/bin/pip" ]; then
        python="$(find_python)"
        "$python" -m venv "$venv"
    fi
    sources="$root $(cat "$root"/{pyproject.toml,setup.py} "$root"/myoctl/dsp/c/* | cksum)"
    stamp="$venv/installed-${extras:-base}"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$sources" ] ||
        ! compgen -G "$root/myoctl/dsp/_kernels*.so" >/dev/null; then
        echo "Installing myoctl into $venv. The first time takes a minute or two." >&2
        "$venv/bin/pip" install --quiet --editable "$root${extras:+[$extras]}" >&2
        for each in "${extras:-base}" $(included_in "$extras") base; do
            echo "$sources" >"$venv/installed-$each"
        done
    fi
}
