rule detection_store:
    """Where batches keep each file's result. As an output, it is emptied by --forceall."""
    output:
        store=directory("results/detections/files"),
    log:
        "results/logs/detection_store.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=10,
        runtime=1,
    shell:
        "mkdir -p {output.store:q} 2> {log:q}"


rule detect:
    """Read a batch of the user's files, and find and draw their changes."""
    input:
        store=rules.detection_store.output.store,
        files="results/lists/batches/{batch}.json",
        recipe=lambda wildcards: plan.batches[wildcards.batch].recipe,
    output:
        records="results/detections/{batch,batch[01]*}.json",
    log:
        "results/logs/detect/{batch}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(lambda wildcards: plan.batches[wildcards.batch].megabytes),
        runtime=per_attempt(lambda wildcards: plan.batches[wildcards.batch].minutes),
    params:
        program=program("detect.py"),
        settings=untracked(lambda wildcards: plan.batches[wildcards.batch].settings_json),
    shell:
        "{params.program:q} --files {input.files:q} --settings {params.settings:q}"
        " --output {output.records:q} 2> {log:q}"


rule changes:
    """One table of changes, one of files, and the figures."""
    input:
        batches=[batch.path for batch in plan.batches.values()],
        batch_recipes=[batch.recipe for batch in plan.batches.values()],
        files="results/lists/files.json",
        recipe=lambda wildcards: cookbook.changes,
    output:
        page=reported("results/tables/changes.html", "changes", "Changes", "both tables as a page"),
        changes=reported("results/tables/changes.tsv", "changes", "Changes", "changes"),
        status=reported("results/tables/status.tsv", "status", "Changes", "files"),
        outcome="results/tables/outcome.txt",
        figures=report(
            directory("results/figures/own"),
            patterns=["{name}.png"],
            caption="../report/series.rst",
            category="Series",
            labels={"series": "{name}"},
        ),
    log:
        "results/logs/changes.log",
    priority: 1  # the changes need not wait for the scores
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(500),
        runtime=per_attempt(10),
    params:
        program=program("changes.py"),
    shell:
        "{params.program:q} --files {input.files:q} --batches {input.batches:q}"
        " --recipes {input.batch_recipes:q} --changes {output.changes:q}"
        " --status {output.status:q} --page {output.page:q} --outcome {output.outcome:q}"
        " --figures {output.figures:q} 2> {log:q}"
