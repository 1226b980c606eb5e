from ratiocpd._workflow.job import logged

params = snakemake.params
with logged(snakemake.log[0]):
    params.archives.fetch(params.download, params.sha256, snakemake.output.file)
