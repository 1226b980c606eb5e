"""What the Snakemake rules do. Nothing here imports Snakemake."""

import gc

# Imports make many objects and no garbage. Searching them would take a fifth of a short job.
gc.set_threshold(400_000)
