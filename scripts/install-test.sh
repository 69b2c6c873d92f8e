#!/usr/bin/env bash
# Install the committed tree outside the checkout: whole in three ways, and the client in two.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export TRACELESS_CACHE_DIR=$work/cache

try() {
    echo "== $1"
    shift
    rm -rf env
    "$python" -m venv env
    env/bin/pip install --quiet "$@"
    env/bin/traceless --version
    (env/bin/traceless bfs 2>&1 || true) | grep --ignore-case 'missing argument'
    env/bin/python "$root/examples/demo.py" | tail -n 1
    env/bin/traceless bfs "$root/examples/deps.csv" --from web --output jsonl
    env/bin/python -c 'import importlib.resources as r; assert (r.files("traceless") / "py.typed").is_file()'
}

git clone --quiet "$root" clone
"$python" -m venv builder
builder/bin/pip wheel --quiet --no-deps --wheel-dir dist ./clone
"$python" - clone/pyproject.toml >oldest.txt <<'PYTHON'
import re, sys, tomllib

with open(sys.argv[1], "rb") as file:
    ranges = "\n".join(tomllib.load(file)["project"]["dependencies"])
print(re.sub(",<.*", "", ranges).replace(">=", "=="))
PYTHON

try "a wheel" dist/*.whl
try "a git URL" "git+file://$root"
# The oldest dependencies have no wheels for newer Pythons.
if "$python" -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then
    try "the oldest dependencies" dist/*.whl --constraint oldest.txt
fi

for client in dist-client "git+file://$root#subdirectory=client"; do
    echo "== the client alone, from $client"
    rm -rf env
    "$python" -m venv env
    if [ "$client" = dist-client ]; then
        builder/bin/pip wheel --quiet --no-deps --wheel-dir dist-client ./clone/client
        client=$(echo dist-client/*.whl)
    fi
    env/bin/pip install --quiet "$client"
    env/bin/traceless --version
    env/bin/python -c 'import traceless, importlib.util as u; assert traceless.connect and not u.find_spec("numba")'
done
