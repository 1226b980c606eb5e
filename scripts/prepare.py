from ratiocpd._workflow.job import logged
from ratiocpd._workflow.store import save_series

source = snakemake.params.source
with logged(snakemake.log[0], source.id):
    series = source.prepare(list(snakemake.input.files), snakemake.params.windows)
    save_series(series, snakemake.output.series)
