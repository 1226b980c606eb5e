if "connections" not in workflow.global_resources:
    workflow.register_resource("connections", 4)  # EarthScope allows five at once


rule download:
    """Fetch one file, on the submitting host: compute nodes often have no network."""
    output:
        file="results/downloads/{file}",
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
        download=lambda wildcards: plan.downloads[wildcards.file],
        # Snakemake tracks plain values and not objects. So another request or checksum fetches
        # the file again, and another mirror does not.
        request=lambda wildcards: plan.downloads[wildcards.file].arguments,
        sha256=lambda wildcards: plan.catalog.checksums.get(wildcards.file),
        archives=plan.archives,
    script:
        "../../scripts/download.py"
