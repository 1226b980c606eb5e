"""What the Snakemake rules do. Nothing here imports Snakemake."""
