# Reproduces Hushchyn and Ustyuzhanin (arXiv:2001.06386). The settings are in config/README.md.

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/score.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/provenance.smk"


rule all:
    default_target: True
    input:
        plan.recipes(),
        plan.manifest_recipe(),
        rules.manifest.input.results,
        rules.manifest.output,
    localrule: True


onstart:
    lift_rate_limit()
    quieten()


onsuccess:
    print_summary()
