"""Print each requirement pinned to its lower bound, for `make test-lowest`."""

from runs import requirements

# It needs newer NumPy and pandas than the library does, and only `make test-cluster` uses it.
LEFT_OUT = "snakemake-executor-plugin-slurm"

for name, bounds in requirements():
    (lowest,) = (bound.version for bound in bounds if bound.operator == ">=")
    if name != LEFT_OUT:
        print(f"{name}=={lowest}")
