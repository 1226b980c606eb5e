rule score:
    """Score one series with one model and seed."""
    input:
        series=lambda wildcards: task_of(wildcards).source.path,
        facts=lambda wildcards: task_of(wildcards).source.facts_path,
        recipe=lambda wildcards: plan.score_recipe(task_of(wildcards)),
    output:
        scores="results/scores/{task}.tsv",
    log:
        "results/logs/score/{task}.log",
    group:
        lambda wildcards: "small" if task_of(wildcards).is_small else None
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(lambda wildcards: task_of(wildcards).megabytes),
        runtime=per_attempt(lambda wildcards: task_of(wildcards).minutes),
    params:
        command=command("score", task=task_of),
    shell:
        "{params.command:q} {log:q}"


# A task that would take longer than `shard_seconds` goes through these two rules instead.
use rule score as score_shard with:
    output:
        scores=temp("results/shards/{task}/{shard}-of-{shards}.tsv"),
    log:
        "results/logs/score/{task}/{shard}-of-{shards}.log",


rule merge:
    """Join the shards, checking that each window is there exactly once."""
    input:
        shards=lambda wildcards: task_of(wildcards).shard_paths,
        series=lambda wildcards: task_of(wildcards).source.path,
        recipe=lambda wildcards: plan.score_recipe(task_of(wildcards)),
    output:
        scores="results/scores/{task}.tsv",
    log:
        "results/logs/merge/{task}.log",
    wildcard_constraints:
        task=one_of(task.id for task in plan.tasks.values() if task.shards > 1),
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(300),
        runtime=per_attempt(5),
    params:
        command=command("merge", task=task_of),
    shell:
        "{params.command:q} {log:q}"


ruleorder: merge > score
