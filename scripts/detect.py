from ratiocpd._workflow.model_spec import ModelSpec
from ratiocpd._workflow.own.detections import detect_batch
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.program import Json, run


def main(files: Json, settings: Json, output: str) -> None:
    """Find and draw the changes in some of the user's files."""
    model = settings["model"] and ModelSpec(**settings["model"]).build()
    by_key = {key: OwnFile(**file) for key, file in files.items()}
    detect_batch(by_key, settings | {"model": model}, output)


if __name__ == "__main__":
    run(main)
