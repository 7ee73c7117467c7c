#!/bin/bash
# Builds the program for Windows, and runs it under Wine: the main job, the gate and external codecs.
# CONTRIBUTING.md lists the Debian packages that it needs. With MESHBENCH_TEST_DATA, a real sequence is run too.
set -euo pipefail

root=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
export WINEPREFIX=$scratch/wine WINEDEBUG=-all
trap 'wineserver --kill || true; rm -rf "$scratch"' EXIT
step() { printf '== %s (at %d s)\n' "$1" "$SECONDS"; }

step "build"
cd "$root"
# Debian's compiler comes with the standard library's source, and builds it for Windows.
RUSTC=${CROSS_RUSTC:-/usr/bin/rustc} RUSTC_BOOTSTRAP=1 \
    cargo build --release --locked -Zbuild-std --target x86_64-pc-windows-gnu --target-dir target/windows
compiler=x86_64-w64-mingw32-gcc
mkdir "$scratch/bin" "$scratch/a folder"
cp target/windows/x86_64-pc-windows-gnu/release/meshbench.exe "$scratch/bin"
for library in libstdc++-6 libgcc_s_seh-1 libwinpthread-1; do
    cp "$($compiler -print-file-name=$library.dll)" "$scratch/bin"
done
$compiler -shared -o "$scratch/bin/bcryptprimitives.dll" tests/windows/prng.c -ladvapi32
$compiler -o "$scratch/bin/faulty.exe" tests/windows/faulty.c
export WINEPATH=Z:$scratch/bin
meshbench() { wine "$scratch/bin/meshbench.exe" --offline "$@"; }
cd "$scratch/a folder"

step "a run, its report, and the same run again from its finished jobs"
sequence=synth:cloth:vertices=500,frames=12
if [[ -n ${MESHBENCH_TEST_DATA:-} ]]; then sequence=Z:$MESHBENCH_TEST_DATA/sequences/cow; fi
run=(run --seq "$sequence" --codec draco --codec predictive --codec 'harmonic:step=0.01|0.002' --out 'out\run')
meshbench "${run[@]}" >/dev/null
test -s out/run/index.html
for ending in svg pdf png; do compgen -G "out/run/charts/*.$ending" >/dev/null; done
meshbench "${run[@]}" 2>&1 | grep 'jobs are already done'

step "the baseline that was saved on Linux, with every codec and no tolerance"
meshbench check "Z:$root/reports/baseline" --rate-tolerance 0 --error-tolerance 0 | tail -1

step "patterns with backslashes"
meshbench data convert synth:cloth:vertices=100,frames=3 'frames\%03d.obj'
meshbench encode 'frames\*.obj' cloth.mbs --codec predictive
meshbench decode cloth.mbs 'decoded\%03d.ply'
meshbench measure frames 'decoded\%03d.ply' --metrics kg

step "external codecs, whose programs are named without their endings"
cat >suite.toml <<'END'
sequences = ["frames"]
codecs = ["outside"]
metrics = ["kg", "surface"]

[[external]]
name = "outside"
encode = ["meshbench", "encode", "{input}", "{stream}", "--codec=predictive:step={step}"]
decode = ["meshbench", "decode", "{stream}", "{output_pattern}"]
params = { step = [0.01, 0.001] }

[[external]]
name = "crashing"
encode = ["faulty", "crash", "{input}", "{stream}"]
decode = ["faulty", "crash", "{stream}", "{output}"]
END
cat >>suite.toml <<END

[[external]]
name = "hanging"
encode = ["faulty", "hang", "Z:$scratch/survivor", "{input}", "{stream}"]
decode = ["faulty", "crash", "{stream}", "{output}"]
timeout_s = 3
END
meshbench run suite.toml --out external
test "$(grep -c ',ok,' external/results.csv)" = 2
meshbench check external --rate-tolerance 0 --error-tolerance 0 | tail -1

step "external codecs that crash and hang"
status=0
meshbench run suite.toml --codec crashing --codec hanging --out faulty >/dev/null 2>&1 || status=$?
test $status = 1
grep -o 'ended with exit code: 3.*out of ideas' faulty/results.csv
grep -o 'timed out after 3 s.*the child runs' faulty/results.csv
sleep 6
test ! -e "$scratch/survivor"
test -z "$(find "$WINEPREFIX" . -name '.meshbench-*')"

step "passed"
