from ratiocpd._workflow.program import run
from ratiocpd._workflow.shards import load_curve
from ratiocpd._workflow.store import load_timing, save_scores, save_timing
from ratiocpd.models._windows import Windows


def main(
    series: str,
    shards: list[str],
    timings: list[str],
    window: int,
    lags: int,
    step: int,
    output: str,
    timing: str,
) -> None:
    """Join the shards of a curve, checking that each window is there exactly once."""
    positions, scores = load_curve(series, shards, Windows(window, lags, step))
    save_timing(len(positions), sum(load_timing(file)[1] for file in timings), timing)
    save_scores(positions, scores, output)


if __name__ == "__main__":
    run(main)
