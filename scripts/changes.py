from ratiocpd._workflow.job import logged
from ratiocpd._workflow.own.collect import collect

with logged(job.log):
    collect(job.files, job.input.batches, vars(job.output))
