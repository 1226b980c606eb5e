from ratiocpd._workflow.job import logged
from ratiocpd._workflow.shards import load_curve
from ratiocpd._workflow.store import save_scores

task = job.task
with logged(job.log, task.id):
    curve = load_curve(job.input.series, job.input.shards, task.windows)
    save_scores(*curve, job.output.scores)
