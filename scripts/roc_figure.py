from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.figures import draw_roc
from ratiocpd._workflow.job import logged

with logged(job.log):
    curves = load_curves(job.tasks, job.input.series, job.input.scores)
    draw_roc(curves, job.output.figure)
