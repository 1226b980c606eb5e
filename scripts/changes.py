from ratiocpd._workflow.job import logged
from ratiocpd._workflow.own.collect import collect
from ratiocpd._workflow.own.detections import reopen_failed

with logged(job.log):
    collect(job.files, job.input.batches, vars(job.output))
    reopen_failed(job.input.batches, job.input.batch_recipes)
