from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.figures import draw_scores
from ratiocpd._workflow.job import logged
from ratiocpd._workflow.store import load_series

with logged(snakemake.log[0]):
    curves = load_curves(snakemake.params.tasks, snakemake.input.series, snakemake.input.scores)
    draw_scores(load_series(snakemake.input.series[0]), list(curves), snakemake.output.figure)
