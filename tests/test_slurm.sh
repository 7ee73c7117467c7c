#!/bin/bash
# Starts a one-node Slurm in a scratch folder, runs a suite through it, and holds the merged rows
# against those of a plain run. Needs root and the packages slurmctld, slurmd, slurm-client and munge.
set -euo pipefail

meshbench=${MESHBENCH:-$(realpath "$(dirname "$0")/../target/release/meshbench")}
scratch=$(mktemp -d)
cd "$scratch"

stop() {
    local status=$?
    if ((status != 0)); then find . -name '*.log' -exec tail -n 20 {} +; fi
    for daemon in slurmd slurmctld munged; do
        if [[ -f $daemon.pid ]]; then kill "$(<$daemon.pid)" || true; fi
    done
    sleep 2
    rm -rf "$scratch"
}
trap stop EXIT

wait_until() {
    for _ in {1..180}; do
        if "$@"; then return; fi
        sleep 1
    done
    echo "gave up waiting until: $*" >&2
    return 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }

# Ports of its own keep it clear of a Slurm that the machine may already run.
port=$((20000 + RANDOM % 10000))
chmod 755 .
mkdir state spool
export SLURM_CONF=$scratch/slurm.conf
printf '%s\n' >"$SLURM_CONF" \
    ClusterName=meshbench "SlurmctldHost=$(hostname -s)(127.0.0.1)" SlurmUser=root \
    "SlurmctldPort=$port" "SlurmdPort=$((port + 1))" \
    AuthType=auth/munge "AuthInfo=socket=$scratch/munge.sock" \
    "StateSaveLocation=$scratch/state" "SlurmdSpoolDir=$scratch/spool" \
    "SlurmctldPidFile=$scratch/slurmctld.pid" "SlurmctldLogFile=$scratch/slurmctld.log" \
    "SlurmdPidFile=$scratch/slurmd.pid" "SlurmdLogFile=$scratch/slurmd.log" \
    ProctrackType=proctrack/linuxproc TaskPlugin=task/none MpiDefault=none \
    SelectType=select/cons_tres SelectTypeParameters=CR_CPU SlurmdParameters=config_overrides \
    "NodeName=node NodeAddr=127.0.0.1 NodeHostname=localhost CPUs=2" \
    "PartitionName=only Nodes=node Default=YES State=UP"
(umask 277 && head -c 1024 /dev/urandom >munge.key)
munged --force --key-file="$scratch/munge.key" --socket="$scratch/munge.sock" \
    --pid-file="$scratch/munged.pid" --log-file="$scratch/munged.log" --seed-file="$scratch/munge.seed"
slurmctld
slurmd -N node
wait_until node_is_idle

cat >suite.toml <<'SUITE'
sequences = [
    "synth:figure:vertices=500,frames=12",
    { source = "synth:cloth:vertices=400,frames=12", name = "it's \"$(touch ran)\"; ok" },
]
codecs = ["draco", "predictive", "harmonic"]
SUITE
out="out '\$(touch ran)'; x"
"$meshbench" run suite.toml --offline --out plain >/dev/null
"$meshbench" run suite.toml --offline --out "$out" --slurm --shards 3 --sbatch=--time=7
[[ $(squeue --noheader --format=%l | sort -u) == 7:00 ]] || { echo "--sbatch was not passed on" >&2; exit 1; }
wait_until queue_is_empty

[[ -z $(find . -name ran) ]] || { echo "a name was run as a command" >&2; exit 1; }
python3 - plain "$out" <<'PYTHON'
import csv, sys

def rows(folder):
    times = ("encode_s", "decode_s", "encode_cpu_s", "decode_cpu_s", "peak_memory")
    with open(f"{folder}/results.csv", newline="") as file:
        return [{k: v for k, v in row.items() if k not in times} for row in csv.DictReader(file)]

plain, merged = map(rows, sys.argv[1:])
assert len(plain) == 48 and merged == plain, "the merged rows differ from a plain run's"
print(f"Slurm gave the {len(plain)} rows of a plain run")
PYTHON

# A second submission with another grid, of which one task dies. Its old shard must not stand in.
"$meshbench" run suite.toml --offline --out "$out" --codec 'draco:bits=5|6|7' --slurm --shards 3 \
    --max-running 1 --jobs 2 --sbatch=--hold >submitted
array=$(awk '/^array job/ {print $3}' submitted)
scancel "${array}_2"
scontrol release "$array" "$(awk '/^merge job/ {print $3}' submitted)" || true
wait_until queue_is_empty
grep -q 'Missing shards: 2/3' "$out/report.md" || { echo "the dead task is not named" >&2; exit 1; }
[[ $(grep -c ',draco,"bits=[57],' "$out/results.csv") == 4 && $(wc -l <"$out/results.csv") == 5 ]] ||
    { echo "the merge took a stale shard" >&2; exit 1; }
echo "Slurm's merge left the stale shard out"
