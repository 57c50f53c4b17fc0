#!/usr/bin/env bash
# Sets up a one-node Slurm, runs a sweep through it, and compares the results with those of a local sweep.
# One job is cancelled on the way, as a time limit would. All runs in namespaces of its own, on loopback.
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. Skips where it cannot run.
# Usage: PYTHON=.venv/bin/python benchmarks/slurm.sh
set -euo pipefail
export PATH=$PATH:/usr/sbin
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python}
# When the first process of a PID namespace ends, so do all the daemons and jobs in it.
isolated=(unshare --uts --net --pid --fork --kill-child --mount-proc)

skip() { echo "Skipped: $1."; exit 0; }

if [[ ${1:-} != --inside ]]; then
    for command in slurmctld slurmd sbatch munged mungekey unshare ip; do
        command -v $command >/dev/null || skip "$command is not installed"
    done
    [[ $(id -u) == 0 ]] || skip "Slurm's daemons need root"
    "${isolated[@]}" true 2>/dev/null || skip "this machine does not allow new namespaces"
    work=$(mktemp -d)
    if "${isolated[@]}" bash "$0" --inside "$work"; then
        rm -rf "$work"
        exit 0
    fi
    echo "Failed. The logs are in $work." >&2
    exit 1
fi

work=$2
hostname localhost
ip link set lo up
# Slurm resolves no address unless there is one besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
chmod 755 "$work"
mkdir "$work/state" "$work/spool"
export SLURM_CONF=$work/slurm.conf PYTHONPATH=$root
cat >"$SLURM_CONF" <<END
ClusterName=rtmsim
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
PartitionName=studies Nodes=localhost Default=YES State=UP
END
mungekey --create --keyfile "$work/munge.key"
munged --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munged.pid" \
    --log-file "$work/munged.log" --seed-file "$work/munged.seed"
slurmctld -D >"$work/slurmctld.log" 2>&1 &
slurmd -D >"$work/slurmd.log" 2>&1 &
timeout 60 bash -c 'until [[ $(sinfo -h -o %t 2>/dev/null) == idle ]]; do sleep 1; done'

sweep() {
    cat >"$work/$1.yaml" <<END
base: $root/configs/two-towns.yaml
set: {hours: 3}
grid: {frp.method: [legacy, nodal], start: [2024-06-03 17:00, 2024-06-10 17:00]}
cluster: {kind: $1, workers: $2}
END
    timeout 1800 "$python" -m rtmsim sweep "$work/$1.yaml" --out "$work/$1"
}

sweep local 2 >/dev/null
(
    until compgen -G "$work/slurm/members/*/meter/000001.parquet" >/dev/null; do sleep 0.1; done
    scancel 1
) &
sweep slurm "1, queue: studies, memory: 1GB, walltime: '00:30:00', interface: lo"
timeout 60 bash -c 'while [[ -n $(squeue -h) ]]; do sleep 1; done'

PYTHONPATH=$root:$root/tests "$python" - "$work" <<'END'
import sys
from pathlib import Path

from resume_helpers import assert_same_results

work = Path(sys.argv[1])
members, jobs = sorted((work / "local" / "members").iterdir()), (work / "jobs.txt").read_text().splitlines()
assert len(members) == 4 and len(jobs) > 1, (members, jobs)
for member in members:
    assert_same_results(work / "slurm" / "members" / member.name, member)
print(f"{len(members)} members ran in {len(jobs)} Slurm jobs, the first cancelled, with the tables of a local sweep.")
END
