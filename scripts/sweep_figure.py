from ratiocpd._workflow.comparison_figures import draw_sweep
from ratiocpd._workflow.curves import CurveFacts
from ratiocpd._workflow.program import Json, run
from ratiocpd._workflow.tsv import read_tsv


def main(sweep: str, curves: Json, table: str, column: str, output: str) -> None:
    """Draw one column of auc.tsv or cpu.tsv against each setting of a sweep."""
    draw_sweep(sweep, [CurveFacts(**entry) for entry in curves], read_tsv(table), column, output)


if __name__ == "__main__":
    run(main)
