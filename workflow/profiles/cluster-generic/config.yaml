# For any scheduler: copy this folder and replace the three commands, which here are SLURM's.
# See docs/cluster.md.
executor: cluster-generic
# Takes the job script as its last argument, and prints the job's id. The time is in minutes.
cluster-generic-submit-cmd: >-
  sbatch --parsable --job-name=ratiocpd --output=.snakemake/cluster-%j.log
  --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
# Takes the id, and prints success, running or failed. Without it, a job that the scheduler
# kills is awaited for ever. A failed job is submitted again, so failed needs the scheduler's word
# that the job has ended or is unknown. When squeue itself errs, the next poll asks again.
cluster-generic-status-cmd: >-
  LC_ALL=C /bin/sh -c 'answer=$(squeue --noheader --states=all --format=%T --jobs="$0" 2>&1)
  || { echo "$answer" >&2; answer="$answer (error)"; };
  case $answer in
  *COMPLETED) echo success;;
  *FAILED|*_FAIL|*CANCELLED|*TIMEOUT|*OUT_OF_MEMORY|*DEADLINE|*PREEMPTED) echo failed;;
  ""|*"Invalid job id"*) echo failed;;
  *) echo running;;
  esac'
cluster-generic-cancel-cmd: scancel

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
