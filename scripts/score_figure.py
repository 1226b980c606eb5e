from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.figures import draw_scores
from ratiocpd._workflow.job import logged
from ratiocpd._workflow.store import load_series

with logged(job.log):
    curves = load_curves(job.tasks, job.input.series, job.input.scores)
    draw_scores(load_series(job.input.series[0]), list(curves), job.output.figure)
