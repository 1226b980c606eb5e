from ratiocpd._workflow.job import logged
from ratiocpd._workflow.shards import score_shard

task, wildcards = snakemake.params.task, snakemake.wildcards
with logged(snakemake.log[0], task.id):
    score_shard(
        snakemake.input.series,
        task.model,
        task.windows,
        task.seed,
        shard=int(wildcards.shard),
        shards=int(wildcards.shards),
        target=snakemake.output.scores,
    )
