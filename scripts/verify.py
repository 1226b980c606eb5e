from ratiocpd._workflow.program import run
from ratiocpd._workflow.verify import verify


def main(
    auc: str, by_series: str, reference: str, reference_by_series: str, tolerance: float
) -> None:
    """Compare a run's two tables of ROC AUC with those of another."""
    print(verify(auc, by_series, reference, reference_by_series, tolerance))


if __name__ == "__main__":
    run(main)
