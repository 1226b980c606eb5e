# snakemake --profile workflow/profiles/slurm. See docs/cluster.md.
executor: slurm
jobs: 100  # submitted at once
local-cores: 2  # for downloads, preparation and tables, on the submitting host
scheduler: greedy  # the default solves an integer program over all waiting jobs, again and again
max-jobs-per-timespan: 1000/10s  # the default rate, with a tenth of the scheduler's timers
retries: 2  # with twice, then three times, the memory and time
keep-going: true
rerun-incomplete: true
latency-wait: 60

# Small jobs go 16 to a submission. `cores` caps a group's threads, and must fit on one node.
group-components: [small=16]
cores: 2

# Without an accounting database, the default sacct waits for ever and says nothing.
slurm-status-command: squeue

# Where the cluster's defaults will not do:
# default-resources: {slurm_partition: NAME, slurm_account: NAME}
