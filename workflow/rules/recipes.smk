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
if new_recipes := absent(cookbook.all, rules.recipe.output):

    use rule recipe as recipes with:
        output:
            new_recipes,
        log:
            "results/logs/recipes.log",
        localrule: True  # not inherited

    ruleorder: recipes > recipe


rule listing:
    """Write a list that may be too long for a command line. The shell's printf has no limit."""
    input:
        recipe=lambda wildcards: cookbook.list_recipe(wildcards.name),
    output:
        file="results/lists/{name}.json",
    log:
        "results/logs/lists/{name}.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=10,
        runtime=1,
    params:
        text=lambda wildcards, output: cookbook.list_text(
            wildcards.name,
            prefix_of(output),
            rules.manifest.input.data,
            rules.manifest.input.results,
        ),
    shell:
        "(printf '%s\\n' {params.text:q} > {output:q}.partial && mv {output:q}.partial {output:q})"
        " 2> {log:q}"
