from ratiocpd._workflow.job import logged
from ratiocpd._workflow.shards import load_curve
from ratiocpd._workflow.store import save_scores

with logged(snakemake.log[0]):
    curve = load_curve(snakemake.input.series, snakemake.input.shards, snakemake.params.windows)
    save_scores(*curve, snakemake.output.scores)
