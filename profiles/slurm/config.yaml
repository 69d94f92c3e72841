# slrpipe run --profile slurm, or snakemake --profile profiles/slurm. docs/reference/cluster.md explains it.
executor: slurm
jobs: 100
# The most processors that one SLURM job asks for.
cores: 4
# For the downloads, which stay on the login node.
local-cores: 1
latency-wait: 60
keep-going: true
show-failed-logs: true
rerun-incomplete: true
# A second attempt gets twice the memory.
retries: 1

# A stage takes seconds, so one SLURM job runs the stages of four batches.
groups:
  screen: orbits
  fit_arcs: orbits
  stack: weeks
  solve: weeks
  compare: weeks
group-components:
  orbits: 4
  weeks: 4

# Run times are in minutes. Those of a group add up along its stages.
default-resources:
  mem_mb: 4000 * attempt
  runtime: 60
  # slurm_account: my-account
  # slurm_partition: my-partition
set-resources:
  prepare: {mem_mb: 3000 * attempt, runtime: 60}
  screen: {mem_mb: 1000 * attempt, runtime: 10}
  fit_arcs: {mem_mb: 1000 * attempt, runtime: 10}
  stack: {mem_mb: 1500 * attempt, runtime: 10}
  solve: {mem_mb: 1500 * attempt, runtime: 10}
  compare: {mem_mb: 1500 * attempt, runtime: 5}
  series: {mem_mb: 1500 * attempt, runtime: 10}
