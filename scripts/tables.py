from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.program import Json, run
from ratiocpd._workflow.tables import write_tables


def main(curves: Json, folder: str, layout: str = "paper") -> None:
    """Write the tables of ROC AUC, of pairs of models and of delays. The other layout is "own"."""
    write_tables(list(load_curves(curves)), folder, is_own=layout == "own")


if __name__ == "__main__":
    run(main)
