#!/bin/bash
# Fuzzes the targets that are named, or all of them, for FUZZ_SECONDS each. It needs `cargo install cargo-fuzz`.
# A finding is kept under fuzz/artifacts, and the inputs that reached new code under fuzz/corpus.
set -euo pipefail
cd "$(dirname "$0")/.."

targets=("$@")
((${#targets[@]})) || mapfile -t targets < <(cargo fuzz list)
cargo build --release --workspace --example seed
"${CARGO_TARGET_DIR:-target}/release/examples/seed" fuzz/corpus

# The targets leave their folders behind when they are stopped.
TMPDIR=$(mktemp -d)
export TMPDIR
trap 'rm -rf "$TMPDIR"' EXIT

for target in "${targets[@]}"; do
    # Without a sanitizer, it builds on stable Rust. The debug assertions include the overflow checks.
    cargo fuzz run --sanitizer none --release --debug-assertions --features targets --target-dir target/fuzz "$target" -- \
        -max_total_time="${FUZZ_SECONDS:-300}" -timeout=20 -rss_limit_mb=2048 -max_len=16384
done
