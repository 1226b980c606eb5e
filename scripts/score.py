from ratiocpd._workflow.job import logged, resume_collection
from ratiocpd._workflow.shards import score_shard

task, wildcards = snakemake.params.task, snakemake.wildcards
with logged(snakemake.log[0], task.id):
    score_shard(
        snakemake.input.series,
        task.model,
        task.windows,
        task.seed,
        shard=int(wildcards.get("shard", 1)),
        shards=int(wildcards.get("shards", 1)),
        target=snakemake.output.scores,
        progress=resume_collection,
    )
