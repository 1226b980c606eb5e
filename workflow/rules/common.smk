import os
import re
import sys
from pathlib import Path
from urllib.parse import quote, unquote

import ratiocpd
from ratiocpd._workflow.cookbook import Cookbook, curves_json
from ratiocpd._workflow.ending import advice
from ratiocpd._workflow.launch import ISOLATED, python_command, workflow_root
from ratiocpd._workflow.mirror import check_mirror
from ratiocpd._workflow.plan import Plan

ENVIRONMENT = "../../envs/environment.yaml"
IN_CONDA = "conda" in map(str, workflow.deployment_settings.deployment_method)
PYTHON = [*python_command("python"), ISOLATED] if IN_CONDA else python_command()
# A workflow that Snakemake reads from git has no folder, so it runs the installed scripts.
SCRIPTS = Path(str(workflow.current_basedir), "../../scripts").resolve()
SCRIPTS = SCRIPTS if SCRIPTS.is_dir() else workflow_root() / "scripts"

if workflow.is_main_process:
    # A cluster job starts elsewhere, and must find the same files. Quoted, no shell can alter it.
    os.environ.update(RATIOCPD_STARTED_IN=quote(str(workflow.rundir), errors="surrogateescape"))
    os.environ.setdefault("SQUEUE_ALL", "1")  # or squeue lists no job in a hidden partition


envvars:
    "RATIOCPD_STARTED_IN",


def locate(path):
    """A file of this workflow, wherever it is run from."""
    return str(workflow.source_path(f"../../{path}"))


try:
    started_in = unquote(os.environ["RATIOCPD_STARTED_IN"], errors="surrogateescape")
    plan = Plan(config, locate, started_in, IN_CONDA, SCRIPTS)
    if workflow.is_main_process:  # a compute node need not see the mirror
        check_mirror(plan.archives, plan.sources.values())
        print(*(f"{note}\n" for note in plan.notes), sep="", end="", file=sys.stderr)
except ratiocpd.InputError as error:
    sys.exit(f"Error: {error}")

AUC_CAPTION = "own_auc" if plan.own_files else "table"
cookbook = Cookbook(plan)
benchmarks = cookbook.benchmarks


wildcard_constraints:
    dataset=r"[\w.-]+",
    task=r"[\w.-]+/[\w.-]+/[\w.-]+/seed\d+",
    shard=r"\d+",
    shards=r"\d+",


def untracked(value):
    """A parameter that reruns nothing. Snakemake does not track one that asks for the output."""
    return lambda wildcards, output: value(wildcards) if callable(value) else value


def program(script):
    """The start of a command. The recipes watch the script, so its place does not matter."""
    return untracked([*PYTHON, str(SCRIPTS / script)])


def prefix_of(output):
    """The folder that a module puts before all paths."""
    return str(output[0]).rpartition("results/")[0]


def folder_of(wildcards, output):
    return str(Path(output[0]).parent)


def series_of(script):
    """The ids of the series that a script prepares, as a pattern."""
    return one_of(source.id for source in plan.sources.values() if source.script == script)


def task_of(wildcards):
    return plan.tasks[wildcards.task]


def download_of(wildcards):
    return plan.downloads.get(wildcards.file) or benchmarks.downloads[wildcards.file]


def if_present(wildcards, output):
    """Only the user's word fetches a sound file again, and no upgrade of this workflow does."""
    settings = workflow.dag_settings
    forced = {*settings.forcerun, *(settings.targets if settings.forcetargets else ())}
    is_named = any(name == output[0] or name.endswith("download") for name in map(str, forced))
    return "replace" if settings.forceall or is_named else "keep"


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def curves_of(tasks):
    return {"series": [t.source.path for t in tasks], "scores": [t.path for t in tasks]}


def inputs_of(tasks):
    """What scoring these curves needs."""
    return {
        "series": [task.source.path for task in tasks],
        "facts": [task.source.facts_path for task in tasks],
        "recipes": sorted(set(map(cookbook.scores, tasks))),
    }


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


def data_files():
    return [file for s in plan.sources.values() for file in [*s.files, s.path, s.facts_path]]


def final_results():
    """Those that a second build gives again, byte for byte."""
    results = [task.path for task in plan.tasks.values()]
    results += expand("results/figures/{name}.png", name=plan.datasets)
    results += expand("results/figures/sweeps/{name}.png", name=plan.sweeps)
    if plan.evaluated:
        results += [*rules.tables.output, *rules.roc_figure.output, *rules.delay_figure.output]
    if plan.own_files:
        results += rules.changes.output
    return results


def timings():
    figures = expand("results/timings/sweeps/{name}.png", name=plan.sweeps)
    return [*rules.cpu_table.output, *figures] if plan.evaluated else []


def everything():
    return [
        *cookbook.all,
        cookbook.manifest,
        *rules.changes.input.batches,
        *rules.manifest.input.results,
        *rules.manifest.input.timings,
        *rules.manifest.output,
    ]


def absent(results, output):
    return [path for path in results if not Path(prefix_of(output), path).exists()]


def reported(path, caption, category, label):
    caption = f"../report/{caption}.rst"
    return report(path, caption=caption, category=category, labels={"content": label})


def reference_table(name):
    folder = plan.config["reference"]
    if folder in ("default", "paper"):
        path = f"results/reference/{'default/' if folder == 'default' else ''}{name}"
        return str(SCRIPTS.parent / path) if (SCRIPTS.parent / path).exists() else locate(path)
    return str(Path(plan.find(folder), name).resolve())
