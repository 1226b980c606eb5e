from pathlib import Path

from ratiocpd._workflow.benchmarks.tables import write_tables
from ratiocpd._workflow.job import logged

with logged(job.log):
    print("\n" + write_tables(job.input, job.collections, job.left_out, job.output))
    print(f"The tables and the figure are in {Path(job.output.figure).parent.absolute()}/.\n")
