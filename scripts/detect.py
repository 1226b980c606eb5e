from ratiocpd._workflow.job import logged, resume_collection
from ratiocpd._workflow.own.detections import detect_batch

with logged(job.log):
    detect_batch(job.batch, job.output.records, progress=resume_collection)
