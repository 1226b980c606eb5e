from ratiocpd._workflow.job import logged
from ratiocpd._workflow.verify import verify

files, params = snakemake.input, snakemake.params
with logged(snakemake.log[0]):
    reference = params.reference, params.reference_by_series
    print(verify(files.auc, files.by_series, *reference, params.tolerance))
