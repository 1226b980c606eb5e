from ratiocpd._workflow.curves import CurveFacts
from ratiocpd._workflow.program import Json, run
from ratiocpd._workflow.timings import cpu_table
from ratiocpd._workflow.tsv import write_tsv


def main(curves: Json, output: str) -> None:
    """Add up the CPU time that each model spent on each dataset."""
    facts = [CurveFacts(**entry) for entry in curves]
    write_tsv(cpu_table(facts), output, facts, "%.3f")


if __name__ == "__main__":
    run(main)
