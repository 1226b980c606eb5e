from ratiocpd._workflow.comparison_figures import draw_delays
from ratiocpd._workflow.program import run
from ratiocpd._workflow.tsv import read_tsv


def main(table: str, datasets: list[str], output: str) -> None:
    """Draw the delay of each model against its rate of false alarms."""
    draw_delays(read_tsv(table), datasets, output)


if __name__ == "__main__":
    run(main)
