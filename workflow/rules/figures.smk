rule roc_figure:
    input:
        **curves_of(plan.evaluated),
        curves="results/lists/curves.json",
        recipe=cookbook.program("roc_figure"),
    output:
        figure=reported("results/figures/roc.png", "roc", "Figures", "ROC curves"),
    log:
        "results/logs/figures/roc.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(1000),
        runtime=per_attempt(20),
    params:
        program=program("roc_figure.py"),
    shell:
        "{params.program:q} --curves {input.curves:q} --output {output.figure:q} 2> {log:q}"


rule delay_figure:
    input:
        table=rules.tables.output.delay,
        recipe=cookbook.program("delay_figure"),
    output:
        figure=reported("results/figures/delay.png", "delay", "Figures", "delays"),
    log:
        "results/logs/figures/delay.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(500),
        runtime=per_attempt(5),
    params:
        program=program("delay_figure.py"),
        datasets=list(dict.fromkeys(task.source.dataset for task in plan.evaluated)),
    shell:
        "{params.program:q} --table {input.table:q} --datasets {params.datasets:q}"
        " --output {output.figure:q} 2> {log:q}"


rule score_figure:
    input:
        unpack(lambda wildcards: curves_of(plan.shown(wildcards.dataset))),
        recipe=lambda wildcards: cookbook.score_figure(wildcards.dataset),
    output:
        figure=reported("results/figures/{dataset}.png", "scores", "Figures", "{dataset}"),
    log:
        "results/logs/figures/{dataset}.log",
    wildcard_constraints:
        dataset=one_of(plan.datasets),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(500),
        runtime=per_attempt(5),
    params:
        program=program("score_figure.py"),
        curves=lambda wildcards, output: curves_json(
            plan.shown(wildcards.dataset), prefix_of(output)
        ),
    shell:
        "{params.program:q} --curves {params.curves:q} --output {output.figure:q} 2> {log:q}"


rule sweep_figure:
    """ROC AUC against each setting of a sweep."""
    input:
        table=rules.tables.output.auc,
        curves="results/lists/curves.json",
        recipe=cookbook.program("sweep_figure"),
    output:
        figure=reported("results/figures/sweeps/{sweep}.png", "sweep", "Sweeps", "{sweep}, AUC"),
    log:
        "results/logs/figures/sweeps/{sweep}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(500),
        runtime=per_attempt(5),
    params:
        program=program("sweep_figure.py"),
        column="mean",
    shell:
        "{params.program:q} --sweep {wildcards.sweep:q} --curves {input.curves:q}"
        " --table {input.table:q} --column {params.column} --output {output.figure:q} 2> {log:q}"


use rule sweep_figure as cpu_figure with:
    input:
        table=rules.cpu_table.output.table,
        curves="results/lists/curves.json",
        recipe=cookbook.program("sweep_figure"),
    output:
        figure=reported("results/timings/sweeps/{sweep}.png", "cpu", "Sweeps", "{sweep}, CPU time"),
    log:
        "results/logs/timings/sweeps/{sweep}.log",
    localrule: True  # not inherited
    params:
        program=program("sweep_figure.py"),
        column="ms_per_window",
