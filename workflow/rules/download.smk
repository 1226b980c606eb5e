if "connections" not in workflow.global_resources:
    workflow.register_resource("connections", 4)  # EarthScope allows five at once


rule download:
    """Fetch one file, on the submitting host: compute nodes often have no network."""
    input:
        recipe=cookbook.downloads,
    output:
        # Snakemake would otherwise delete the file before a new fetch, which may fail.
        file=update("results/downloads/{file}"),
    log:
        "results/logs/download/{file}.log",
    priority: 2
    retries: 0  # the job retries by itself, with back-off
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        connections=1,
        mem_mb=500,
        runtime=60,
    params:
        program=program("download.py"),
        kind=lambda wildcards: download_of(wildcards).kind,
        request=lambda wildcards: download_of(wildcards).arguments_json,
        sha256=lambda wildcards: plan.catalog.checksums.get(wildcards.file, ""),
        archives=untracked(plan.archives.as_json),
        if_present=if_present,
    shell:
        "{params.program:q} --file {wildcards.file:q} --kind {params.kind}"
        " --request {params.request:q} --sha256={params.sha256} --archives {params.archives:q}"
        " --if-present {params.if_present} --output {output.file:q} 2> {log:q}"
