from ratiocpd._datasets.cases import load_cases
from ratiocpd._workflow.benchmarks.records import save_records
from ratiocpd._workflow.benchmarks.runs import run_tool
from ratiocpd._workflow.benchmarks.tools import TOOLS
from ratiocpd._workflow.program import run


def main(tool: str, collection: str, series: str, first: int, every: int, output: str) -> None:
    """Run one tool, in each of its settings, on a share of a collection's series."""
    cases = load_cases(series, slice(first, None, every))
    save_records(run_tool(TOOLS[tool], collection, cases), output)


if __name__ == "__main__":
    run(main)
