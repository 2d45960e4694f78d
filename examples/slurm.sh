#!/usr/bin/env bash
# Spreads one `sweep`, `achieve` or `lifetime` over a Slurm job array, and merges the slices.
#
#   examples/slurm.sh SLICES DIRECTORY ARGUMENTS...
#   examples/slurm.sh 16 slack achieve least-storage --set achieve.trials=10000
#
# DIRECTORY must be new, and on a file system that all nodes share. It receives the slices, their
# logs, `result` (what one machine would have printed) and `report.html`.
# REGENSIM names the program if it is not on the PATH. Slurm's own variables, such as
# SBATCH_PARTITION and SBATCH_TIMELIMIT, choose where the jobs run; CORES sets each slice's cores.
set -euo pipefail

if (($# < 3)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 SLICES DIRECTORY ARGUMENTS..." >&2
  exit 2
fi
declare -ri slices=$1 cores=${CORES:-1}
declare -r directory=$2
shift 2
if ! regensim=$(command -v "${REGENSIM:-regensim}"); then
  echo "error: cannot find regensim; put it on the PATH, or set REGENSIM" >&2
  exit 2
fi
mkdir -- "$directory"

array=$(sbatch --parsable --job-name=regensim --array="1-$slices" --cpus-per-task="$cores" \
  --output="$directory/slice-%a.json" --error="$directory/slice-%a.log" \
  /dev/stdin "$slices" "$regensim" "$@" <<'SLICE'
#!/bin/sh
slices=$1
shift
exec "$@" --shard "$SLURM_ARRAY_TASK_ID/$slices" --threads "$SLURM_CPUS_PER_TASK"
SLICE
)

# `afterany`, so that a failed slice is named in merge.log instead of leaving this job pending.
merge=$(sbatch --parsable --job-name=regensim-merge --dependency="afterany:${array%%;*}" \
  --output="$directory/result" --error="$directory/merge.log" \
  /dev/stdin "$regensim" "$directory" <<'MERGE'
#!/bin/sh
exec "$1" merge "$2"/slice-*.json --report "$2/report.html"
MERGE
)
echo "Job ${array%%;*} runs the slices; job ${merge%%;*} will write $directory/result."
