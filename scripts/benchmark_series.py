from ratiocpd._datasets.cases import save_cases
from ratiocpd._workflow.benchmarks.collections import from_json
from ratiocpd._workflow.program import Json, about, run


def main(collection: Json, output: str) -> None:
    """Gather a collection's series and labels into a file that needs only NumPy to read."""
    listed = from_json(collection)
    with about(listed.name):
        save_cases(list(map(listed.load, listed.members)), output)


if __name__ == "__main__":
    run(main)
