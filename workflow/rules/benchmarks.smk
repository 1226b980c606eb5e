rule benchmark_series:
    """Gather a collection's series and labels into a file that needs only NumPy to read."""
    input:
        files=lambda wildcards: collection_of(wildcards).files,
        recipe=lambda wildcards: benchmarks.series_recipe(wildcards.collection),
    output:
        series="results/benchmarks/series/{collection}.npz",
    log:
        "results/logs/benchmarks/series/{collection}.log",
    priority: 1
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        command=command("benchmark_series", collection=collection_of),
    shell:
        "{params.command:q} {log:q}"


rule benchmark_detect:
    """Run one tool, in each of its settings, on a share of a collection."""
    input:
        series=lambda wildcards: benchmarks.collections[work_of("collection")(wildcards)].path,
        recipe=lambda wildcards: benchmarks.tool_recipe(work_of("tool")(wildcards).name),
    output:
        records="results/benchmarks/{stage,runs}/{work,[^/]+/(ratiocpd|nothing)}/{part}.json",
    log:
        "results/logs/benchmarks/{stage}/{work}/{part}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(1500),
        runtime=per_attempt(lambda wildcards: share_of(wildcards).minutes),
    params:
        command=command("benchmark_run", **RUN),
    shell:
        "{params.command:q} {log:q}"


use rule benchmark_detect as benchmark_peer with:
    output:
        records="results/benchmarks/{stage,runs}/{work,[^/]+/(?!ratiocpd/|nothing/)[^/]+}/{part}.json",
    conda:
        "../../envs/peers.yaml"
    params:
        command=command("benchmark_run", lambda: benchmarks.peers_python, **RUN),


rule benchmark_trials:
    """Count false alarms, or changes found, on a share of the draws of one kind of noise."""
    input:
        recipe=lambda wildcards: benchmarks.trials_recipe(),
    output:
        records="results/benchmarks/{stage,false_alarms|power}/{work}/{part}.json",
    log:
        "results/logs/benchmarks/{stage}/{work}/{part}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(1000),
        runtime=per_attempt(lambda wildcards: share_of(wildcards).minutes),
    params:
        command=command(
            "benchmark_trials",
            kind=work_of("kind"),
            lengths=work_of("lengths"),
            seeds=lambda wildcards: range(work_of("draws")(wildcards))[share_of(wildcards).series],
        ),
    shell:
        "{params.command:q} {log:q}"


rule benchmark_tables:
    input:
        recipes=benchmark_recipes,
        series=lambda wildcards: [path for _, path, _ in benchmarks.measured],
        runs=lambda wildcards: benchmarks.paths("runs"),
        false_alarms=lambda wildcards: benchmarks.paths("false_alarms"),
        power=lambda wildcards: benchmarks.paths("power"),
    output:
        summary=benchmark_table("summary.md", "summary"),
        by_collection=benchmark_table("by_collection.tsv", "tools, by collection"),
        by_series=benchmark_table("by_series.tsv", "tools, by series"),
        false_alarms=benchmark_table("false_alarms.tsv", "false alarms"),
        power=benchmark_table("power.tsv", "power"),
        figure=reported("results/benchmarks/tools.png", "tools", "Benchmarks", "figure"),
        by_setting=benchmark_table("by_setting.tsv", "tools, by setting"),
    log:
        "results/logs/benchmarks/tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(1000),
        runtime=per_attempt(10),
    params:
        command=command(
            "benchmark_tables",
            collections=lambda wildcards: benchmarks.measured,
            left_out=lambda wildcards: benchmarks.left_out,
        ),
    shell:
        "{params.command:q} {log:q}"


rule benchmarks:
    """Compare `detect` with other tools, and count its false alarms and the changes it finds."""
    input:
        benchmark_recipes,
        rules.benchmark_tables.output,
    localrule: True
