# These rules come before all scoring, so that a series that is too short stops the run at once.


rule prepare:
    """Draw one synthetic series."""
    input:
        recipe=lambda wildcards: cookbook.series(plan.sources[wildcards.id]),
    output:
        series="results/series/{id}.npy",
        facts="results/series/{id}.json",
    log:
        "results/logs/prepare/{id}.log",
    wildcard_constraints:
        id=series_of("generate.py"),
    priority: 1
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        program=program("generate.py"),
        generator=lambda wildcards: plan.sources[wildcards.id].generator,
        seed=lambda wildcards: plan.sources[wildcards.id].seed,
        channels=lambda wildcards: plan.sources[wildcards.id].noise_channels,
    shell:
        "{params.program:q} --generator {params.generator} --seed {params.seed}"
        " --noise-channels {params.channels} --output {output.series:q} 2> {log:q}"


rule prepare_tohoku:
    """Filter and label the seismogram that ships with ObsPy."""
    input:
        recipe=lambda wildcards: cookbook.series(plan.sources[wildcards.id]),
    output:
        series="results/series/{id}.npy",
        facts="results/series/{id}.json",
    log:
        "results/logs/prepare/{id}.log",
    wildcard_constraints:
        id=series_of("prepare_tohoku.py"),
    priority: 1
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        program=program("prepare_tohoku.py"),
    shell:
        "{params.program:q} --output {output.series:q} 2> {log:q}"


rule prepare_star:
    """Clean and label the light curves of one star."""
    input:
        files=lambda wildcards: plan.sources[wildcards.id].files,
        recipe=lambda wildcards: cookbook.series(plan.sources[wildcards.id]),
    output:
        series="results/series/{id}.npy",
        facts="results/series/{id}.json",
    log:
        "results/logs/prepare/{id}.log",
    wildcard_constraints:
        id=series_of("prepare_star.py"),
    priority: 1
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        program=program("prepare_star.py"),
        star=lambda wildcards: plan.sources[wildcards.id].name,
        planets=lambda wildcards: plan.sources[wildcards.id].as_json("planets"),
        windows=untracked(lambda wildcards: plan.windows(plan.sources[wildcards.id])),
    shell:
        "{params.program:q} --star {params.star} --files {input.files:q} --planets {params.planets:q}"
        " --window {params.windows.window} --lags {params.windows.lags}"
        " --output {output.series:q} 2> {log:q}"


rule prepare_station:
    """Filter and label the seismogram of one station."""
    input:
        files=lambda wildcards: plan.sources[wildcards.id].files,
        recipe=lambda wildcards: cookbook.series(plan.sources[wildcards.id]),
    output:
        series="results/series/{id}.npy",
        facts="results/series/{id}.json",
    log:
        "results/logs/prepare/{id}.log",
    wildcard_constraints:
        id=series_of("prepare_station.py"),
    priority: 1
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        program=program("prepare_station.py"),
        station=lambda wildcards: plan.sources[wildcards.id].name,
        event=lambda wildcards: plan.sources[wildcards.id].as_json("event"),
        coordinates=lambda wildcards: plan.sources[wildcards.id].as_json("coordinates"),
        windows=untracked(lambda wildcards: plan.windows(plan.sources[wildcards.id])),
    shell:
        "{params.program:q} --station {params.station} --files {input.files:q}"
        " --event {params.event:q} --coordinates {params.coordinates:q}"
        " --window {params.windows.window} --lags {params.windows.lags}"
        " --output {output.series:q} 2> {log:q}"


rule prepare_file:
    """Read one of the user's files, with its known changes."""
    input:
        recipe=lambda wildcards: cookbook.series(plan.sources[wildcards.id]),
    output:
        series="results/series/{id}.npy",
        facts="results/series/{id}.json",
    log:
        "results/logs/prepare/{id}.log",
    wildcard_constraints:
        id=series_of("prepare_file.py"),
    priority: 1
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        program=program("prepare_file.py"),
        file=lambda wildcards: plan.sources[wildcards.id].as_json(),
    shell:
        "{params.program:q} --file {params.file:q} --output {output.series:q} 2> {log:q}"
