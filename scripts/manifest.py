from pathlib import Path

from ratiocpd._workflow.manifest import write_manifest
from ratiocpd._workflow.program import Json, run


def main(plan: Json, output: str, summary: list[str], advice: str, outcome: list[str]) -> None:
    """Record the run. Then print any summary, the advice, and any outcome of the user's files."""
    write_manifest(plan, output)
    # The outcome is last, so that no failure scrolls out of sight.
    before, after = ([Path(f).read_text("utf-8").rstrip() for f in fs] for fs in (summary, outcome))
    print("\n" + "\n\n".join([*before, advice, *after]) + "\n")


if __name__ == "__main__":
    run(main)
