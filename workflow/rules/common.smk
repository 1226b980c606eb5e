import os
import re
import sys
from pathlib import Path

import ratiocpd
from ratiocpd._workflow.benchmarks.plan import Benchmarks
from ratiocpd._workflow.commands import Commands
from ratiocpd._workflow.ending import Ending
from ratiocpd._workflow.plan import Plan

ENVIRONMENT = "../../envs/environment.yaml"


def locate(path):
    """A file of this workflow, wherever it is run from."""
    return str(workflow.source_path(f"../../{path}"))


if workflow.is_main_process:  # a cluster job starts elsewhere, and must find the same files
    os.environ.update(RATIOCPD_STARTED_IN=str(workflow.rundir))

try:
    plan = Plan(config, locate, started_in=os.environ.get("RATIOCPD_STARTED_IN", "."))
    if workflow.is_main_process:  # a compute node need not see the mirror
        plan.check_mirror()
except ratiocpd.InputError as error:
    sys.exit(f"Error: {error}")

AUC_CAPTION = "own_auc" if plan.own_files else "table"

IN_CONDA = "conda" in map(str, workflow.deployment_settings.deployment_method)
command = Commands(locate, IN_CONDA, workflow.is_main_process)
benchmarks = Benchmarks(plan, IN_CONDA)


wildcard_constraints:
    dataset=r"[\w.-]+",
    series=r"[\w.-]+",
    task=r"[\w.-]+/[\w.-]+/[\w.-]+/seed\d+",
    shard=r"\d+",
    shards=r"\d+",


def source_of(wildcards):
    return plan.sources[f"{wildcards.dataset}/{wildcards.series}"]


def task_of(wildcards):
    return plan.tasks[wildcards.task]


def download_of(wildcards):
    return plan.downloads.get(wildcards.file) or benchmarks.downloads[wildcards.file]


def checksum_of(wildcards):
    return plan.catalog.checksums.get(wildcards.file)


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def curves_of(tasks):
    return {"series": [t.source.path for t in tasks], "scores": [t.path for t in tasks]}


def per_attempt(amount):
    """A resource that grows with each retry. `amount` is a number or a function of wildcards."""
    return lambda wildcards, attempt: attempt * (amount(wildcards) if callable(amount) else amount)


def auc_tables():
    tables = {}
    for name in ["own"] if plan.own_files else ["synthetic", "real"]:
        stem = f"results/tables/{name}"
        tables[f"{name}_md"] = f"{stem}.md"
        tables[f"{name}_tex"] = f"{stem}.tex"
        tables[f"{name}_tsv"] = reported(f"{stem}.tsv", AUC_CAPTION, "Tables", f"AUC, {name} data")
    return tables


def final_results():
    results = [task.path for task in plan.tasks.values()]
    results += expand("results/figures/{name}.png", name=plan.datasets)
    if plan.evaluated:
        results += [*rules.tables.output, *rules.roc_figure.output]
    if plan.own_files:
        results += rules.changes.output
    return results


def everything():
    return [
        *plan.recipes(),
        plan.manifest_recipe(),
        *rules.changes.input.batches,
        *rules.manifest.input.results,
        *rules.manifest.output,
    ]


def absent(results, example):
    """Those that are not there. `example` is a rule's output, which has any prefix of a module."""
    prefix = str(example).rpartition("results/")[0]
    return [path for path in results if not Path(prefix, path).exists()]


def reported(path, caption, category, label):
    caption = f"../report/{caption}.rst"
    return report(path, caption=caption, category=category, labels={"content": label})


def reference_table(name):
    folder = plan.config["reference"]
    if folder in ("default", "paper"):
        return locate(f"results/reference/{'default/' if folder == 'default' else ''}{name}")
    return str(Path(plan.find(folder), name).resolve())


def ending_of(wildcards):
    results = Path(rules.manifest.output.manifest).parent
    return Ending.of(plan, results, Path(workflow.rundir), sys.argv[1:])
