rule tables:
    """ROC AUC of every curve, and the paper's two tables."""
    input:
        **curves_of(plan.evaluated),
        recipe=plan.tables_recipe(),
    output:
        **auc_tables(),
        auc="results/tables/auc.tsv",
        by_series=reported(
            "results/tables/auc_by_series.tsv", "by_series", "Tables", "AUC by series"
        ),
        summary=reported("results/tables/summary.txt", AUC_CAPTION, "Tables", "AUC, summary"),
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
        command=command("tables", tasks=plan.evaluated),
    shell:
        "{params.command:q} {log:q}"


rule roc_figure:
    input:
        **curves_of(plan.evaluated),
        recipe=plan.roc_recipe(),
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
        command=command("roc_figure", tasks=plan.evaluated),
    shell:
        "{params.command:q} {log:q}"


rule score_figure:
    input:
        unpack(lambda wildcards: curves_of(plan.shown(wildcards.dataset))),
        recipe=lambda wildcards: plan.figure_recipe(wildcards.dataset),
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
        command=command("score_figure", tasks=lambda wildcards: plan.shown(wildcards.dataset)),
    shell:
        "{params.command:q} {log:q}"
