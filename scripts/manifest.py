import json

from ratiocpd._workflow.job import logged
from ratiocpd._workflow.manifest import write_manifest

with logged(snakemake.log[0]):
    write_manifest(
        json.loads(snakemake.params.config),
        snakemake.params.tasks,
        inputs=snakemake.input.data,
        outputs=snakemake.input.results,
        target=snakemake.output.manifest,
    )
