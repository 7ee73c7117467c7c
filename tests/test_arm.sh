#!/bin/bash
# Builds the libraries for 64-bit ARM, and runs the stored streams and the search's tests under emulation.
# CONTRIBUTING.md lists the Debian packages that it needs.
set -euo pipefail
cd "$(dirname "$0")/.."

# Debian's compiler has the standard library for other targets.
export RUSTC=${CROSS_RUSTC:-/usr/bin/rustc}
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64

# These tests spend next to no time in the following crates, so those are built but not optimised.
quickly=()
for crate in meshbench-datasets meshbench-metrics draco-core gemm-f64 meshopt nano-gemm-f64 zstd-sys \
    private-gemm-x86 zlib-rs zune-jpeg png miniz_oxide; do
    quickly+=(--config "profile.release.package.$crate.opt-level=0")
done
# The encoders are most of this crate, and do not run here.
quickly+=(--config profile.release.package.meshbench-codecs.opt-level=1)

cargo test --release --locked --target aarch64-unknown-linux-gnu --target-dir target/arm "${quickly[@]}" \
    --package meshbench-codecs --package meshbench-mesh --test compatibility --test search
