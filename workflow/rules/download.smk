if "connections" not in workflow.global_resources:
    workflow.register_resource("connections", 4)  # EarthScope allows five at once


rule download:
    """Fetch one file, on the submitting host: compute nodes often have no network."""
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
        command=command(
            "download",
            download=download_of,
            sha256=checksum_of,
            archives=plan.archives,
        ),
        # Snakemake tracks these two. So another request or checksum fetches the file again, and
        # another mirror does not.
        request=lambda wildcards: download_of(wildcards).arguments,
        sha256=checksum_of,
    shell:
        "{params.command:q} {log:q}"
