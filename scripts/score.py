from ratiocpd._workflow.job import logged, resume_collection
from ratiocpd._workflow.shards import score_shard

task, wildcards = job.task, job.wildcards
with logged(job.log, task.id):
    score_shard(
        job.input.series,
        task.model,
        task.windows,
        task.seed,
        shard=int(wildcards.get("shard", 1)),
        shards=int(wildcards.get("shards", 1)),
        target=job.output.scores,
        progress=resume_collection,
    )
