from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.figures import draw_scores
from ratiocpd._workflow.program import Json, run
from ratiocpd._workflow.store import load_series


def main(curves: Json, output: str) -> None:
    """Draw one series above these curves of it."""
    draw_scores(load_series(curves[0]["series_file"]), list(load_curves(curves)), output)


if __name__ == "__main__":
    run(main)
