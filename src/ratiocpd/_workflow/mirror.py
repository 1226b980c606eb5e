"""Refusing a mirror folder that lacks files which are still needed, before any job has run."""

from collections.abc import Collection
from pathlib import Path

from ratiocpd._core.errors import InputError
from ratiocpd._datasets.download import in_mirror
from ratiocpd._workflow.downloads import Archives
from ratiocpd._workflow.sources import Source, Star, Station


def check_mirror(archives: Archives, sources: Collection[Source]) -> None:
    lacking = {}
    for source in sources:
        for download, target in zip(source.downloads, source.files, strict=True):
            if not Path(target).exists() and archives.lacks(download):
                lacking[source.id] = download.file
    if not lacking:
        return
    mirror = archives.mirror
    if not Path(in_mirror(str(mirror), "")).is_dir():
        raise InputError(f"The mirror {mirror} is not a folder. Correct `mirror`.")
    selections = []
    for kind, dataset, key in ((Star, "kepler", "stars"), (Station, "iris", "stations")):
        wanted = {s.name: s.id not in lacking for s in sources if isinstance(s, kind)}
        held = [name for name, is_held in wanted.items() if is_held]
        if len(held) < len(wanted):
            selections.append(
                f"Select the {key} that it holds, by adding to --config:\n"
                f"  '{key}=[{','.join(held)}]'"
                if held
                else f"It holds none of the {key}: drop {dataset} from `datasets`."
            )
    files = [f"  {source}: {file}" for source, file in lacking.items()]
    raise InputError("\n".join([f"The mirror {mirror} lacks files of", *files, *selections]))
