rule recipe:
    """Mark new settings or code, in place of the old mark. See ratiocpd/_workflow/recipes.py."""
    output:
        "results/recipes/{name}/{digest,[0-9a-f]+}",
    log:
        "results/logs/recipes/{name}/{digest}.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=10,
        runtime=1,
    shell:
        """
        for mark in {output:q}; do
            find "${{mark%/*}}" -maxdepth 1 -type f -delete
            : >"$mark"
        done 2>{log:q}
        """


# A new run needs dozens of marks, and a job costs far more than a mark.
if new_recipes := absent(plan.recipes(), rules.recipe.output[0]):

    use rule recipe as recipes with:
        output:
            new_recipes,
        log:
            "results/logs/recipes.log",
        localrule: True  # not inherited

    ruleorder: recipes > recipe


rule manifest:
    """Record the run and print its ending. This is the last job, and a module has no `onsuccess`."""
    input:
        data=[file for s in plan.sources.values() for file in [*s.files, s.path, s.facts_path]],
        results=final_results(),
        recipe=plan.manifest_recipe(),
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
        command=command(
            "manifest", config=plan.config, tasks=list(plan.tasks.values()), ending=ending_of
        ),
    shell:
        "{params.command:q} {log:q}"


rule verify:
    """Compare this run's tables with the reference."""
    input:
        plan.recipes(),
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
        command=command(
            "verify",
            reference=lambda wildcards: list(
                map(reference_table, ["auc.tsv", "auc_by_series.tsv"])
            ),
            tolerance=plan.config["tolerance"],
        ),
    shell:
        "{params.command:q} {log:q}"
