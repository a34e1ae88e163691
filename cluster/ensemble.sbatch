#!/usr/bin/env bash
#SBATCH --job-name=bullfrog
#SBATCH --ntasks=1
#SBATCH --gres=gpu:1
#SBATCH --requeue
#SBATCH --signal=B:USR1@300
#SBATCH --open-mode=append
#
# An ensemble as a Slurm job array, one run and one GPU per task:
#
#   sbatch --array=1-500 ensemble.sbatch CONFIG DIR [--table FILE] [--offset N] [key=value ...]
#
# Run number n is the task's index plus the offset. It uses ic.seed = n and goes to DIR/seed_n;
# with a table, whose column headers are keys, it uses the n-th row and goes to DIR/row_n.
# Before the time limit a task writes a checkpoint and requeues itself. Submitting the same
# command again completes the ensemble. BULLFROG is the command, if not `bullfrog` on the PATH.
set -euo pipefail

MOST_REQUEUES=100
STOPPED=75

die() {
    echo "ensemble.sbatch: $*" >&2
    exit 2
}

# Prints row $2 of table $1 as key=value lines. Columns are separated by spaces or commas, and
# `#` starts a comment; the header line may begin with one too.
table_row() {
    awk -v wanted="$2" '
        { sub(/^\357\273\277/, ""); gsub(/[,\r]/, " ") }
        !columns && /^ *#( +[a-z]+\.[A-Za-z0-9_]+)+ *$/ { sub(/#/, "") }
        { sub(/#.*/, "") }
        NF == 0 { next }
        !columns { columns = split($0, keys); next }
        NF != columns { problem = "line " NR " has " NF " values for " columns " keys"; exit }
        ++rows == wanted { for (i = 1; i <= NF; i++) row = row keys[i] "=" $i "\n" }
        END {
            if (!problem && !row) problem = "there is no row " wanted "; rows are 1 to " rows + 0
            if (problem) { print FILENAME ": " problem > "/dev/stderr"; exit 1 }
            printf "%s", row
        }' "$1"
}

(($# >= 2)) || die "give CONFIG DIR [--table FILE] [--offset N] [section.key=value ...]"
[[ -n ${SLURM_ARRAY_TASK_ID:-} ]] || die "submit this with sbatch --array=FIRST-LAST"
config=$1 ensemble=$2 table="" offset=0 settings=()
shift 2
while (($#)); do
    case $1 in
    --table) table=${2:?--table needs a file} && shift ;;
    --offset) offset=${2:?--offset needs a number} && shift ;;
    *) settings+=("$1") ;;
    esac
    shift
done
[[ $offset =~ ^[0-9]+$ ]] || die "--offset must be a non-negative integer, not $offset"
number=$((SLURM_ARRAY_TASK_ID + 10#$offset))

if [[ -n $table ]]; then
    row=$(table_row "$table" "$number") || die "cannot read a row from $table"
    mapfile -t own <<<"$row"
    folder=$(printf '%s/row_%04d' "$ensemble" "$number")
else
    own=("ic.seed=$number")
    folder=$(printf '%s/seed_%04d' "$ensemble" "$number")
fi
read -ra program <<<"${BULLFROG:-bullfrog}"
command -v "${program[0]}" >/dev/null || die "no ${program[0]} on the PATH; set BULLFROG"

mkdir -p "$folder"
# Not every cluster file system has locks: only a lock that is held stops the task.
exec 9<"$folder"
status=0
flock --nonblock --conflict-exit-code 9 9 2>/dev/null || status=$?
((status != 9)) || die "another task is running in $folder"

# Either signal makes the program write a checkpoint and stop. After TERM, which Slurm sends when
# it cancels or preempts a task, what happens next is Slurm's to decide.
warned=false cancelled=false child=""
trap 'warned=true; kill -USR1 $child 2>/dev/null || true' USR1
trap 'cancelled=true; kill -TERM $child 2>/dev/null || true' TERM

# A task that was given a GPU must not fall back to its one CPU core silently.
backend=()
if [[ -n ${SLURM_JOB_GPUS:-} || ${SLURM_GPUS_ON_NODE:-0} != 0 ]]; then
    backend=(run.backend=cuda)
fi
"${program[@]}" run "$config" --resume "${backend[@]}" "${settings[@]}" "${own[@]}" \
    "output.directory=$folder" &
child=$!
if $warned; then kill -USR1 $child; fi
# A signal ends `wait` early.
while kill -0 $child 2>/dev/null; do
    wait $child || true
done
status=0
wait $child || status=$?

# The warning kills a program that has not yet installed its signal handler.
if $warned && ((status == 128 + $(kill -l USR1))); then
    status=$STOPPED
fi
if ((status == STOPPED)) && ! $cancelled; then
    ((${SLURM_RESTART_COUNT:-0} < MOST_REQUEUES)) ||
        die "$folder is unfinished after $MOST_REQUEUES requeues; ask for more time"
    echo "ensemble.sbatch: $folder is unfinished; requeueing this task" >&2
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit $status
