from ratiocpd._workflow.curves import load_curves
from ratiocpd._workflow.figures import draw_roc
from ratiocpd._workflow.program import Json, run


def main(curves: Json, output: str) -> None:
    """Draw each model's ROC curve on each dataset."""
    draw_roc(load_curves(curves), output)


if __name__ == "__main__":
    run(main)
