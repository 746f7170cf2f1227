#!/usr/bin/env bash
# Starts a private one-node Slurm on 127.0.0.1, runs examples/slurm/campaign.sbatch
# as a four-task array with one task requeued midway, and checks that the merged
# findings are those of an unsharded run. A second array tests a compiler. It needs
# root, and Debian's slurmctld, slurmd, slurm-client, munge, gcc and jq.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
for tool in slurmctld slurmd sbatch munged mungekey gcc jq; do
  command -v $tool >/dev/null || { echo "slurm-test: needs $tool" >&2; exit 2; }
done

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
finish() {
  status=$?
  [ $status -eq 0 ] || tail -n 20 "$work"/*.log "$work"/*.out >&2 || true
  timeout 10 scancel --user "$(id -un)" 2>/dev/null || true
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$work"
  exit $status
}
export SLURM_CONF=$work/slurm.conf FENCEPOST=$work/fencepost
trap finish EXIT

# await SECONDS WHAT COMMAND... polls until the command succeeds.
await() {
  local deadline=$((SECONDS + $1)) what=$2
  shift 2
  until "$@" >/dev/null 2>&1; do
    [ $SECONDS -lt $deadline ] || { echo "slurm-test: gave up waiting for $what" >&2; exit 1; }
    sleep 0.2
  done
}

(cd "$root" && go build -o "$FENCEPOST" ./cmd/fencepost)
cd "$work"
mkdir state spool
port=$((20000 + RANDOM % 10000))
cat >slurm.conf <<EOF
ClusterName=fencepost
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MpiDefault=none
MailProg=/bin/true
ReturnToService=2
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=4
PartitionName=test Nodes=node Default=YES State=UP
EOF

mungekey --create --keyfile munge.key
munged --foreground --force --socket munge.socket --key-file "$work/munge.key" --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" >munge.log 2>&1 &
daemons+=($!)
await 20 munged test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D -N node >slurmd.log 2>&1 &
daemons+=($!)
idle() { [ "$(sinfo --noheader --format %t)" = idle ]; }
await 60 "the node" idle

flags=(--law promote,reorder,merge,compile-alt --checks 160000 --seed 7)
job=$(sbatch --parsable --array=0-3 "$root/examples/slurm/campaign.sbatch" night "${flags[@]}")
checks() { jq '[.laws[].checks] | add' night/shard-1/campaign.json; }
begun() { [ "$(checks)" -gt 0 ]; }
await 60 "task 1 to begin" begun
scontrol requeue "${job}_1"
pending() { [ "$(squeue --noheader --job "${job}_1" --format %T)" = PENDING ]; }
await 60 "task 1 to be requeued" pending
echo "slurm-test: requeued task 1 after $(checks) of its 160000 checks"
[ "$(checks)" -lt 160000 ] || { echo "slurm-test: task 1 had already finished" >&2; exit 1; }

# Slurm starts the task again after cred_expire. Any sooner, and its node may take the new
# credential for the one that was revoked.
drained() { [ -z "$(squeue --noheader)" ]; }
await 300 "the array and the merge" drained

"$FENCEPOST" fuzz --out whole --quiet "${flags[@]}" >whole.log
diff -r --exclude 'campaign*.json' --exclude shards.json --exclude .lock whole night/merged
counts() { "$FENCEPOST" status --json "$1" | jq -S '[.missing_shards, (.laws[] | [.law, .checks, .vacuous, .unknown, .unsound, (.findings | length)])]'; }
diff <(counts whole) <(counts night/merged)
found=$(find whole -name finding.json | wc -l)
[ "$found" -gt 0 ]
echo "slurm-test: ok, the merge has the same counts and the same $found findings as one run"

flags=(--cc 'gcc -O0' --checks 8192)
sbatch --array=0-1 "$root/examples/slurm/campaign.sbatch" compiler "${flags[@]}" >/dev/null
await 300 "the compiler's array and its merge" drained
"$FENCEPOST" fuzz --out compiler-whole --quiet "${flags[@]}" >compiler.log
diff <(counts compiler-whole) <(counts compiler/merged)
echo "slurm-test: ok, a compiler's merge has the same counts as one run"
