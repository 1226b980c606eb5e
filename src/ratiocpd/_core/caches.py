"""Where caches go when the install, and perhaps the home folder, cannot be written."""

import hashlib
import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IN_INSTALL = _PACKAGE / "__pycache__"


def kept_code_folder() -> Path | None:
    """The first folder that can keep this install's compiled code."""
    own = f"ratiocpd_{hashlib.sha256(bytes(_PACKAGE)).hexdigest()[:16]}"
    if (chosen := os.environ.get("NUMBA_CACHE_DIR")) and writable(Path(chosen, own)):
        return Path(chosen, own)
    if writable(_IN_INSTALL):
        return _IN_INSTALL
    private = user_cache()
    return private / own if private and writable(private / own) else None


def code_folders() -> list[Path]:
    """Those that may hold compiled code. The install's may have been filled in an image."""
    folders = [kept_code_folder(), None if os.environ.get("NUMBA_CACHE_DIR") else _IN_INSTALL]
    return list(dict.fromkeys(filter(None, folders)))


def user_cache() -> Path | None:
    """A folder for this user alone, at home or else in the temporary folder, if one can be had."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    temporary = Path(os.environ.get("TMPDIR") or "/tmp", f"ratiocpd-{user}")
    home = _home("XDG_CACHE_HOME", ".cache")  # which `house_other_caches` may have moved
    for folder in [temporary] if home == temporary else [home / "ratiocpd", temporary]:
        if folder.is_absolute() and writable(folder, mode=0o700) and _is_private(folder):
            return folder
    return None


def writable(folder: Path, mode: int = 0o777) -> bool:
    """Make the folder if need be, and try it."""
    with suppress(OSError):
        folder.mkdir(mode, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def house_other_caches() -> None:
    """Without a writable home, give Matplotlib, Fontconfig and Snakemake somewhere to write."""
    for variable, usual in (
        ("MPLCONFIGDIR", _home("XDG_CONFIG_HOME", ".config") / "matplotlib"),
        ("MPLCONFIGDIR", _home("XDG_CACHE_HOME", ".cache") / "matplotlib"),
        ("XDG_CACHE_HOME", _home("XDG_CACHE_HOME", ".cache")),
    ):
        if not _could_write(Path(os.environ.get(variable) or usual)) and (folder := user_cache()):
            os.environ[variable] = str(folder)


def _home(variable: str, name: str) -> Path:
    """The path is relative if the user has no home, where `Path.home` would raise."""
    return Path(os.environ.get(variable) or os.path.expanduser(f"~/{name}"))  # noqa: PTH111


def _could_write(folder: Path) -> bool:
    existing = (path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    nearest = next(existing, folder)
    return folder.parts[:1] != ("~",) and os.access(nearest, os.W_OK) and nearest.is_dir()


def _is_private(folder: Path) -> bool:
    """Numba's cache is pickled, so whoever can write to it can run code as this user."""
    if not hasattr(os, "getuid"):
        return True
    found = folder.lstat()
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
