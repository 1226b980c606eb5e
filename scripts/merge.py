from ratiocpd._workflow.job import logged
from ratiocpd._workflow.shards import load_curve
from ratiocpd._workflow.store import save_scores

task = snakemake.params.task
with logged(snakemake.log[0], task.id):
    curve = load_curve(snakemake.input.series, snakemake.input.shards, task.windows)
    save_scores(*curve, snakemake.output.scores)
