#!/usr/bin/env bash
# Runs a command while a one-node SLURM from Debian's packages listens on loopback:
#
#     sudo scripts/one-node-slurm.sh COMMAND [ARGUMENT...]
#
# The daemons and their configuration are gone when the command ends; the packages stay.
set -euo pipefail

config=/etc/slurm/slurm.conf
signature="# Written by one-node-slurm.sh"

refuse() { echo "$0: $1" >&2; exit 2; }
[ $# -gt 0 ] || refuse "name the command to run"
[ "$(id -u)" = 0 ] || refuse "only root can start SLURM"
if [ -e $config ] && [ "$(head -n 1 $config)" != "$signature" ]; then
    refuse "$config exists; use a machine or container that has no SLURM of its own"
fi

if ! type slurmctld slurmd sbatch munged >/dev/null 2>&1; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        slurmctld slurmd slurm-client munge
fi

state=$(mktemp -d)
chmod 755 "$state"
daemons=()
stop() {
    timeout 10 scancel --partition=main 2>/dev/null || true
    for _ in $(seq 20); do
        [ -n "$(timeout 5 squeue --noheader 2>/dev/null)" ] || break
        sleep 1
    done
    for pid in "${daemons[@]}"; do
        kill "$pid" 2>/dev/null && wait "$pid" || true
    done
    rm -rf "$state" $config
}

# SLURM binds to the address of the name that it takes for this machine's.
cat >$config <<CONFIG
$signature
ClusterName=qcluster
SlurmctldHost=$(hostname -s)(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=600
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=main Nodes=node Default=YES State=UP
CONFIG
trap stop EXIT

start() { "$@" >"$state/$1.log" 2>&1 & daemons=($! "${daemons[@]}"); }
mungekey --create --keyfile="$state/munge.key"
start munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munged.seed"
sleep 1
start slurmctld -D
start slurmd -D -N node

for _ in $(seq 30); do
    if [ "$(timeout 5 sinfo --noheader --format=%T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail "$state"/*.log >&2
refuse "SLURM did not come up"
