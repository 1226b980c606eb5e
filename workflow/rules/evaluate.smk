rule tables:
    """ROC AUC of every curve, the paper's two tables, pairs of models, and delays."""
    input:
        **curves_of(plan.evaluated),
        curves="results/lists/curves.json",
        recipe=cookbook.program("tables"),
    output:
        **auc_tables(),
        auc=reported("results/tables/auc.tsv", AUC_CAPTION, "Tables", "AUC, all datasets"),
        by_series=reported(
            "results/tables/auc_by_series.tsv", "by_series", "Tables", "AUC by series"
        ),
        summary=reported("results/tables/summary.txt", AUC_CAPTION, "Tables", "AUC, summary"),
        comparison=reported(
            "results/tables/comparison.tsv", "comparison", "Tables", "pairs of models"
        ),
        delay=reported("results/tables/delay.tsv", "delay", "Tables", "delays"),
    log:
        "results/logs/tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(1000),
        runtime=per_attempt(20),
    params:
        program=program("tables.py"),
        folder=folder_of,
        layout="own" if plan.own_files else "paper",
    shell:
        "{params.program:q} --curves {input.curves:q} --layout {params.layout}"
        " --folder {params.folder:q} 2> {log:q}"


rule cpu_table:
    """The CPU time of each model on each dataset."""
    input:
        timings=[task.timing_path for task in plan.evaluated],
        curves="results/lists/curves.json",
        recipe=cookbook.program("cpu_table"),
    output:
        table=reported("results/timings/cpu.tsv", "cpu", "CPU time", "by model"),
    log:
        "results/logs/cpu_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(300),
        runtime=per_attempt(5),
    params:
        program=program("cpu_table.py"),
    shell:
        "{params.program:q} --curves {input.curves:q} --output {output.table:q} 2> {log:q}"
