#!/bin/bash
# Installs the last commit in two ways, from git and from the packaged crates, and runs each
# program in an empty folder with the sources gone.
set -euo pipefail

root=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
# The checkout's compiled dependencies serve both builds.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
# The program that is left there is not optimised, and must not be taken for the checkout's.
trap 'rm -rf "$scratch" "$CARGO_TARGET_DIR/release/meshbench"' EXIT

# Cargo would take the checkout's build of our own crates for the clone's.
(cd "$root" && cargo clean --release --package=meshbench{,-mesh,-datasets,-codecs,-metrics})

# This only has to show that each form holds all that the build needs, so our crates are not optimised.
quickly=()
for crate in meshbench{,-mesh,-datasets,-codecs,-metrics}; do
    quickly+=(--config "profile.release.package.$crate.opt-level=0")
done

git clone --quiet "$root" "$scratch/source"
cargo install --locked "${quickly[@]}" --git "file://$scratch/source" --root "$scratch/from-git" meshbench

cd "$scratch/source"
cargo package --workspace --locked --no-verify --target-dir "$scratch/packed"
mkdir "$scratch/crates"
for crate in "$scratch"/packed/package/*.crate; do tar -xzf "$crate" -C "$scratch/crates"; done
# A packaged crate leaves the workspace's profile behind, and polars would be compiled again.
sed -n '/^\[profile/,$p' Cargo.toml >"$scratch/profile.toml"
# The libraries are not published, so each is patched to its unpacked crate.
patches=()
for name in mesh datasets codecs metrics; do
    folder=$(echo "$scratch/crates/meshbench-$name"-[0-9]*)
    patches+=(--config "patch.crates-io.meshbench-$name.path='$folder'")
done
cd "$scratch"/crates/meshbench-[0-9]*
cargo build --release --config "$scratch/profile.toml" "${quickly[@]}" "${patches[@]}"
install -D "$CARGO_TARGET_DIR/release/meshbench" "$scratch/from-crates/bin/meshbench"

cd "$scratch"
rm -rf source crates
for way in from-git from-crates; do
    mkdir "$way/empty"
    cd "$way/empty"
    ../bin/meshbench run quick --offline --seq synth:cloth:vertices=50,frames=2 --codec draco --out out >/dev/null
    test -s out/index.html
    cd "$scratch"
    echo "$way: the run wrote its report"
done
