from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.job import logged
from ratiocpd._workflow.tables import write_tables

with logged(job.log):
    curves = load_curves(job.tasks, job.input.series, job.input.scores)
    write_tables(curves, vars(job.output))
