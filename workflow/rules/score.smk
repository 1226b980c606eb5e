rule score:
    """Score one shard of one series with one model and seed."""
    input:
        series=rules.prepare.output.series,
        facts=rules.prepare.output.facts,
        recipe=lambda wildcards: plan.score_recipe(task_of(wildcards)),
    output:
        scores=temp("results/shards/{dataset}/{series}/{model}/seed{seed}/{shard}-of-{shards}.tsv"),
    log:
        "results/logs/score/{dataset}/{series}/{model}/seed{seed}/{shard}-of-{shards}.log",
    group:
        lambda wildcards: "small" if task_of(wildcards).is_small else None
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(lambda wildcards: task_of(wildcards).megabytes),
        runtime=per_attempt(lambda wildcards: task_of(wildcards).minutes),
    params:
        task=task_of,
    script:
        "../../scripts/score.py"


rule merge:
    """Join the shards, checking that each window is there exactly once."""
    input:
        shards=lambda wildcards: task_of(wildcards).shard_paths,
        series=rules.prepare.output.series,
        recipe=lambda wildcards: plan.score_recipe(task_of(wildcards)),
    output:
        scores="results/scores/{dataset}/{series}/{model}/seed{seed}.tsv",
    log:
        "results/logs/merge/{dataset}/{series}/{model}/seed{seed}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(300),
        runtime=per_attempt(5),
    params:
        windows=lambda wildcards: task_of(wildcards).windows,
    script:
        "../../scripts/merge.py"
