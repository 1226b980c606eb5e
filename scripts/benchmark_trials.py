from ratiocpd._workflow.benchmarks.records import save_records
from ratiocpd._workflow.benchmarks.trials import false_alarms, power
from ratiocpd._workflow.program import run


def main(
    stage: str, kind: str, lengths: list[str], draws: int, first: int, every: int, output: str
) -> None:
    """On a share of the draws of one kind of noise, measure "false_alarms" or "power"."""
    seeds, sizes = range(first, draws, every), list(map(int, lengths))
    save_records(
        power(kind, seeds) if stage == "power" else false_alarms(kind, sizes, seeds), output
    )


if __name__ == "__main__":
    run(main)
