#!/bin/bash
# Builds the wheel, and tests it in a fresh environment outside the checkout. Then installs the last
# commit's package from git.
set -euo pipefail

root=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
cd "$scratch"

python3 -m venv fresh
fresh/bin/pip wheel --quiet --no-deps --wheel-dir wheels "$root/python"
size=$(cat wheels/*-abi3-*.whl | wc -c)
echo "the wheel has $size bytes"
((size <= 30000000))
fresh/bin/pip install --quiet wheels/*.whl --requirement "$root/python/tests/requirements.txt"
# The package's values are held against those of the program that cargo built.
MESHBENCH=$CARGO_TARGET_DIR/release/meshbench fresh/bin/pytest --quiet -p no:cacheprovider "$root/python/tests"
fresh/bin/python -m mypy.stubtest meshbench._native

# This only has to show that the commit holds all that the build needs, so our crates are not optimised.
options=
for crate in meshbench{,-mesh,-datasets,-codecs,-metrics}; do
    options+=" --config profile.release.package.$crate.opt-level=0"
done
python3 -m venv from-git
MATURIN_PEP517_ARGS=$options from-git/bin/pip install --quiet "git+file://$root#subdirectory=python"
from-git/bin/python -c 'import meshbench; assert len(meshbench.load("synth:cloth:frames=2")) == 2'
from-git/bin/meshbench --version
