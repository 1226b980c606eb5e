from ratiocpd._workflow.job import logged
from ratiocpd._workflow.own.collect import collect

with logged(snakemake.log[0]):
    collect(snakemake.params.files, snakemake.input.batches, dict(snakemake.output.items()))
