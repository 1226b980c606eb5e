from ratiocpd._workflow.job import logged

with logged(job.log):
    job.archives.fetch(job.download, job.sha256, job.output.file)
