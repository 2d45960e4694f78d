#!/usr/bin/env bash
# Spreads one `sweep`, `achieve`, `lifetime` or `fleet` over a Slurm job array, and merges the slices.
#
#   examples/slurm.sh SLICES DIRECTORY ARGUMENTS...
#   examples/slurm.sh 16 slack achieve least-storage --set achieve.trials=10000
#
# DIRECTORY must be new, and on a file system that all nodes share. It receives the slices, their
# logs, `result` (what one machine would have printed) and, unless --report says where, `report.html`.
# REGENSIM names the program if it is not on the PATH. Slurm's own variables, such as
# SBATCH_PARTITION and SBATCH_TIMELIMIT, choose where the jobs run; CORES sets each slice's cores.
set -euo pipefail

refuse() {
  echo "$1" >&2
  exit 2
}

(($# >= 3)) && [[ $1 =~ ^[1-9][0-9]*$ ]] || refuse "usage: $0 SLICES DIRECTORY ARGUMENTS..."
declare -ri slices=$1 cores=${CORES:-1}
directory=$2
[[ $directory == /* ]] || directory=$PWD/$directory
shift 2
regensim=$(command -v "${REGENSIM:-regensim}") ||
  refuse "error: cannot find regensim; put it on the PATH, or set REGENSIM"

# In the name of an output file, Slurm expands % and takes a backslash to mean that it should not.
[[ $directory != *\\* ]] || refuse "error: Slurm cannot write to a path with a backslash; choose another"
declare -r pattern=${directory//%/%%}

# What shapes the output is for the merge. The slices get their threads from Slurm.
declare -a for_slices=() for_merge=()
report=$directory/report.html
while (($#)); do
  case $1 in
    --json | --force) for_merge+=("$1") ;;
    --report=*) report=${1#*=} ;;
    --report) report=${2:?needs a file name after --report} && shift ;;
    --threads=*) ;;
    --threads) shift ;;
    *) for_slices+=("$1") ;;
  esac
  shift
done
mkdir -- "$directory"

array=$(sbatch --parsable --job-name=regensim --array="1-$slices" --cpus-per-task="$cores" \
  --output="$pattern/slice-%a.json" --error="$pattern/slice-%a.log" \
  /dev/stdin "$slices" "$regensim" "${for_slices[@]}" <<'SLICE'
#!/bin/sh
slices=$1
shift
exec "$@" --shard "$SLURM_ARRAY_TASK_ID/$slices" --threads "$SLURM_CPUS_PER_TASK"
SLICE
)

# `afterany`, so that a failed slice is named in merge.log instead of leaving this job pending.
merge=$(sbatch --parsable --job-name=regensim-merge --dependency="afterany:${array%%;*}" \
  --output="$pattern/result" --error="$pattern/merge.log" \
  /dev/stdin "$regensim" "$directory" "--report=$report" "${for_merge[@]}" <<'MERGE'
#!/bin/sh
regensim=$1 directory=$2
shift 2
exec "$regensim" merge "$directory"/slice-*.json "$@"
MERGE
)
echo "Job ${array%%;*} runs the slices; job ${merge%%;*} will write $directory/result."
