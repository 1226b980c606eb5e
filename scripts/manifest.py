from ratiocpd._workflow.job import logged
from ratiocpd._workflow.manifest import write_manifest

files = snakemake.input
with logged(snakemake.log[0]):
    write_manifest(
        snakemake.params.config,
        snakemake.params.tasks,
        inputs=[*files.downloads, *files.series],
        outputs=[*files.scores, *files.tables, *files.figures],
        target=snakemake.output.manifest,
    )
