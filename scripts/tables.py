from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.job import logged
from ratiocpd._workflow.tables import write_tables

with logged(snakemake.log[0]):
    curves = load_curves(snakemake.params.tasks, snakemake.input.series, snakemake.input.scores)
    write_tables(curves, dict(snakemake.output.items()))
