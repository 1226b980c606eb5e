def collection_of(wildcards):
    return benchmarks.collections[wildcards.collection]


def share_of(wildcards):
    return benchmarks.shares["results/benchmarks/{stage}/{work}/{part}.json".format(**wildcards)]


def work_of(key):
    return lambda wildcards: share_of(wildcards).work[key]


RUN = {
    "tool": work_of("tool"),
    "collection": work_of("collection"),
    "first": lambda wildcards: share_of(wildcards).shard,
    "every": lambda wildcards: share_of(wildcards).shards,
}


def peers_program(wildcards):
    return [*benchmarks.peers_python, ISOLATED, str(SCRIPTS / "benchmark_run.py")]


def benchmark_table(name, label):
    return reported(f"results/benchmarks/tables/{name}", "benchmarks", "Benchmarks", label)


def benchmark_recipes(wildcards):
    try:
        return benchmarks.recipes()
    except ratiocpd.InputError as error:
        sys.exit(f"Error: {error}")
