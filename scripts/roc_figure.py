from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.figures import draw_roc
from ratiocpd._workflow.job import logged

with logged(snakemake.log[0]):
    curves = load_curves(snakemake.params.tasks, snakemake.input.series, snakemake.input.scores)
    draw_roc(curves, snakemake.output.figure)
