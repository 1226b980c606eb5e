from ratiocpd._workflow.own.collect import collect
from ratiocpd._workflow.own.detections import reopen_failed
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.program import Json, run


def main(
    files: Json,
    batches: list[str],
    recipes: list[str],
    changes: str,
    status: str,
    page: str,
    outcome: str,
    figures: str,
) -> None:
    """Gather the batches' results. A batch in which a file failed is marked to run again."""
    targets = {"changes": changes, "status": status, "page": page, "outcome": outcome}
    collect([OwnFile(**file) for file in files], batches, targets | {"figures": figures})
    reopen_failed(batches, recipes)


if __name__ == "__main__":
    run(main)
