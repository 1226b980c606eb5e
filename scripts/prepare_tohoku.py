from ratiocpd._datasets.iris import tohoku
from ratiocpd._workflow.program import run
from ratiocpd._workflow.store import save_series


def main(output: str) -> None:
    """Filter and label the seismogram that ships with ObsPy."""
    save_series(tohoku(), output)


if __name__ == "__main__":
    run(main)
