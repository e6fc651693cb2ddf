#!/bin/bash
#SBATCH --job-name=jaxfish
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=02:00:00
#SBATCH --requeue
#
# Shares one study among several machines: sbatch examples/slurm.sh study.toml results
# One task a node uses all its cores and GPUs. Several tasks on a node share its GPUs out:
#   sbatch --gpus-per-node=4 --ntasks-per-node=4 examples/slurm.sh study.toml results
# If the time runs out, submit it again: it goes on from the cells that are finished.
set -euo pipefail

# The processes talk to each other directly, not through a web proxy.
unset http_proxy https_proxy HTTP_PROXY HTTPS_PROXY

srun --kill-on-bad-exit --cpu-bind=none jaxfish run "$1" --out "$2"
