rule prepare:
    """Generate one series, or clean and label a downloaded one."""
    input:
        files=lambda wildcards: source_of(wildcards).files,
        recipe=lambda wildcards: plan.series_recipe(source_of(wildcards)),
    output:
        series="results/series/{dataset}/{series}.npy",
        facts="results/series/{dataset}/{series}.json",
    log:
        "results/logs/prepare/{dataset}/{series}.log",
    priority: 1  # a series that is too short stops the run before any scoring
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        command=command(
            "prepare",
            source=source_of,
            windows=lambda wildcards: plan.windows(source_of(wildcards)),
        ),
    shell:
        "{params.command:q} {log:q}"
