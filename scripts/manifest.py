from ratiocpd._workflow.job import logged
from ratiocpd._workflow.manifest import write_manifest

with logged(job.log):
    write_manifest(
        job.config,
        job.tasks,
        inputs=job.input.data,
        outputs=job.input.results,
        target=job.output.manifest,
    )
    print(job.ending)
