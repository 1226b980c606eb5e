from ratiocpd._datasets.synthetic import EXAMPLE, example, generate
from ratiocpd._workflow.program import run
from ratiocpd._workflow.store import save_series


def main(generator: str, seed: int, output: str, noise_channels: int = 0) -> None:
    """Draw one synthetic series."""
    series = example() if generator == EXAMPLE else generate(generator, seed, noise_channels)
    save_series(series, output)


if __name__ == "__main__":
    run(main)
