from ratiocpd._workflow.model_spec import ModelSpec
from ratiocpd._workflow.program import Json, about, run
from ratiocpd._workflow.shards import score_shard
from ratiocpd._workflow.store import save_timing
from ratiocpd.models._windows import Windows


def main(
    series: list[str],
    output: list[str],
    timing: list[str],
    model: str,
    params: Json,
    metric: str,
    folders: list[str],
    seed: int,
    window: int,
    lags: int,
    step: int,
    repeats: int,
    shard: str = "1/1",
) -> None:
    """Score each series with one model, or score one shard of it, such as 2/5.

    The user's own modules are looked for in --folders.
    """
    built = ModelSpec(model, params, metric, tuple(folders)).build()
    windows, (number, count) = Windows(window, lags, step, repeats), map(int, shard.split("/"))
    for source, scores, seconds in zip(series, output, timing, strict=True):
        with about(scores):
            save_timing(*score_shard(source, built, windows, seed, number, count, scores), seconds)


if __name__ == "__main__":
    run(main)
