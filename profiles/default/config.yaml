# Snakemake finds this profile beside the Snakefile. Its usual scheduler starts a solver whenever a
# job ends, which costs more than many of these jobs do.
scheduler: greedy
