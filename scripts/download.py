from ratiocpd._workflow.downloads import Archives, Download
from ratiocpd._workflow.program import Json, run


def main(
    file: str,
    kind: str,
    request: Json,
    archives: Json,
    output: str,
    sha256: str = "",
    if_present: str = "keep",
) -> None:
    """Fetch one file. A sound copy from an earlier run is kept, unless --if-present=replace."""
    source, download = Archives(**archives), Download(file, kind, tuple(request))
    if if_present == "replace" or not source.has(download, sha256 or None, output):
        source.fetch(download, sha256 or None, output)


if __name__ == "__main__":
    run(main)
