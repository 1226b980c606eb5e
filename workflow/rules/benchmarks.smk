rule benchmark_series:
    """Gather a collection's series and labels into a file that needs only NumPy to read."""
    input:
        files=lambda wildcards: [download.path for download in collection_of(wildcards).downloads],
        members="results/lists/collections/{collection}.json",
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
        program=program("benchmark_series.py"),
    shell:
        "{params.program:q} --collection {input.members:q} --output {output.series:q} 2> {log:q}"


rule benchmark_detect:
    """Run one tool, in each of its settings, on a share of a collection."""
    input:
        series=lambda wildcards: benchmarks.collections[work_of("collection")(wildcards)].path,
        recipe=lambda wildcards: benchmarks.tool_recipe(work_of("tool")(wildcards)),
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
        **RUN,
        program=program("benchmark_run.py"),
    shell:
        "{params.program:q} --tool {params.tool} --collection={params.collection:q}"
        " --series {input.series:q}"
        " --first {params.first} --every {params.every} --output {output.records:q} 2> {log:q}"


use rule benchmark_detect as benchmark_peer with:
    output:
        records="results/benchmarks/{stage,runs}/{work,[^/]+/(?!ratiocpd/|nothing/)[^/]+}/{part}.json",
    conda:
        "../../envs/peers.yaml"
    params:
        **RUN,
        program=untracked(peers_program),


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
        program=program("benchmark_trials.py"),
        kind=work_of("kind"),
        lengths=work_of("lengths"),
        draws=work_of("draws"),
        first=lambda wildcards: share_of(wildcards).shard,
        every=lambda wildcards: share_of(wildcards).shards,
    shell:
        "{params.program:q} --stage {wildcards.stage} --kind {params.kind:q}"
        " --lengths {params.lengths} --draws {params.draws}"
        " --first {params.first} --every {params.every} --output {output.records:q} 2> {log:q}"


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
        program=program("benchmark_tables.py"),
        collections=lambda wildcards, output: benchmarks.measured_json(prefix_of(output)),
        left_out=lambda wildcards: benchmarks.left_out,
        folder=folder_of,
    shell:
        "{params.program:q} --runs {input.runs:q} --false-alarms {input.false_alarms:q}"
        " --power {input.power:q} --collections {params.collections:q}"
        " --left-out={params.left_out:q} --folder {params.folder:q} --figure {output.figure:q}"
        " 2> {log:q}"


rule benchmarks:
    """Compare `detect` with other tools, and count its false alarms and the changes it finds."""
    input:
        benchmark_recipes,
        rules.benchmark_tables.output,
    localrule: True
