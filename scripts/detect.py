from ratiocpd._workflow.job import logged, resume_collection
from ratiocpd._workflow.own.detections import detect_batch

with logged(snakemake.log[0]):
    detect_batch(snakemake.params.batch, snakemake.output.records, progress=resume_collection)
