rule manifest:
    """Record the run and print its ending. This is the last job, and a module has no `onsuccess`."""
    input:
        data=data_files(),
        results=final_results(),
        timings=timings(),
        plan="results/lists/plan.json",
        recipe=cookbook.manifest,
    output:
        manifest=reported("results/manifest.json", "manifest", "Provenance", "manifest"),
    log:
        "results/logs/manifest.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(300),
        runtime=per_attempt(10),
    params:
        program=program("manifest.py"),
        summary=untracked([rules.tables.output.summary] if plan.evaluated else []),
        outcome=untracked([rules.changes.output.outcome] if plan.own_files else []),
        advice=lambda wildcards, output: advice(
            plan, Path(output[0]).parent, Path(workflow.rundir), sys.argv[1:]
        ),
    shell:
        "{params.program:q} --plan {input.plan:q} --output {output.manifest:q}"
        " --summary {params.summary:q} --advice {params.advice:q} --outcome {params.outcome:q}"
        " 2> {log:q}"


rule verify:
    """Compare this run's tables with the reference."""
    input:
        cookbook.all,
        auc=rules.tables.output.auc,
        by_series=rules.tables.output.by_series,
    log:
        "results/logs/verify.log",
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    params:
        program=program("verify.py"),
        auc=lambda wildcards: reference_table("auc.tsv"),
        by_series=lambda wildcards: reference_table("auc_by_series.tsv"),
        tolerance=plan.config["tolerance"],
    shell:
        "{params.program:q} --auc {input.auc:q} --by-series {input.by_series:q}"
        " --reference {params.auc:q} --reference-by-series {params.by_series:q}"
        " --tolerance {params.tolerance} 2> {log:q}"
