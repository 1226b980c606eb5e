rule score:
    """Score one series with one model and seed."""
    input:
        unpack(lambda wildcards: inputs_of([task_of(wildcards)])),
    output:
        scores="results/scores/{task}.tsv",
        timing="results/timings/curves/{task}.json",
    log:
        "results/logs/score/{task}.log",
    benchmark:
        "results/timings/jobs/score/{task}.tsv"
    wildcard_constraints:
        task=one_of(plan.unshared),
    group:
        lambda wildcards: "small" if task_of(wildcards).is_small else None
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(lambda wildcards: task_of(wildcards).megabytes),
        runtime=per_attempt(lambda wildcards: task_of(wildcards).minutes),
    params:
        program=program("score.py"),
        model=untracked(lambda wildcards: task_of(wildcards).model.spec),
        windows=untracked(lambda wildcards: task_of(wildcards).windows),
        seed=lambda wildcards: task_of(wildcards).seed,
        shard=lambda wildcards: f"{wildcards.get('shard', 1)}/{wildcards.get('shards', 1)}",
    shell:
        "{params.program:q} --series {input.series:q} --model {params.model.name:q}"
        " --params {params.model.params_json:q} --metric={params.model.metric}"
        " --folders {params.model.folders:q} --seed {params.seed} --shard {params.shard}"
        " --window {params.windows.window} --lags {params.windows.lags}"
        " --step {params.windows.step} --repeats {params.windows.repeats}"
        " --output {output.scores:q} --timing {output.timing:q} 2> {log:q}"


# A curve that would take longer than `shard_seconds` goes through these two rules instead.
use rule score as score_shard with:
    output:
        scores=temp("results/shards/{task}/{shard}-of-{shards}.tsv"),
        timing=temp("results/shards/{task}/{shard}-of-{shards}.json"),
    log:
        "results/logs/score/{task}/{shard}-of-{shards}.log",
    benchmark:
        "results/timings/jobs/score/{task}/{shard}-of-{shards}.tsv"


rule merge:
    """Join the shards, checking that each window is there exactly once."""
    input:
        shards=lambda wildcards: task_of(wildcards).shard_paths(".tsv"),
        timings=lambda wildcards: task_of(wildcards).shard_paths(".json"),
        series=lambda wildcards: task_of(wildcards).source.path,
        recipes=lambda wildcards: [cookbook.scores(task_of(wildcards)), cookbook.program("merge")],
    output:
        scores="results/scores/{task}.tsv",
        timing="results/timings/curves/{task}.json",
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
        program=program("merge.py"),
        windows=untracked(lambda wildcards: task_of(wildcards).windows),
    shell:
        "{params.program:q} --series {input.series:q} --shards {input.shards:q}"
        " --timings {input.timings:q} --step {params.windows.step}"
        " --window {params.windows.window} --lags {params.windows.lags}"
        " --output {output.scores:q} --timing {output.timing:q} 2> {log:q}"


ruleorder: merge > score


# Small curves of one model and seed share a job. A rule's outputs are fixed but for its wildcards,
# so each list of series needs a rule of its own. They are score_batch, score_batch_2 and so on.
for name, shared in plan.shared.items():

    rule:
        name:
            name
        input:
            unpack(shared.of_job(lambda job: inputs_of(job.tasks))),
        output:
            scores=[f"results/scores/{curve}.tsv" for curve in shared.curves],
            timing=[f"results/timings/curves/{curve}.json" for curve in shared.curves],
        log:
            f"results/logs/{name}/" + "{model}/seed{seed}.log",
        benchmark:
            f"results/timings/jobs/{name}/" + "{model}/seed{seed}.tsv"
        wildcard_constraints:
            model=one_of(shared.models),
            seed=one_of(shared.seeds),
        group:
            shared.of_job(lambda job: "small" if job.is_small else None)
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=per_attempt(shared.of_job(lambda job: job.megabytes)),
            runtime=per_attempt(shared.of_job(lambda job: job.minutes)),
        params:
            program=program("score.py"),
            model=untracked(shared.of_job(lambda job: job.tasks[0].model.spec)),
            windows=untracked(shared.of_job(lambda job: job.tasks[0].windows)),
            seed="{seed}",
            shard="1/1",
        shell:
            "{params.program:q} --series {input.series:q} --model {params.model.name:q}"
            " --params {params.model.params_json:q} --metric={params.model.metric}"
            " --folders {params.model.folders:q} --seed {params.seed} --shard {params.shard}"
            " --window {params.windows.window} --lags {params.windows.lags}"
            " --step {params.windows.step} --repeats {params.windows.repeats}"
            " --output {output.scores:q} --timing {output.timing:q} 2> {log:q}"
