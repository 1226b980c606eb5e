"""Zip archives: the formats that are one, and the table among a plain archive's members."""

import re
from typing import IO, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.options import find, fix, listed, shown

_CLUTTER = re.compile(r"(?i)(?:^|/)(?:__MACOSX/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$)|/$")
_NO_TABLE = re.compile(
    r"(?i)(?:^|/)(?:read[ _-]?me|licen[cs]e|copying|notice|notes|meta(?:dat[a-z]+)?|manifest|about"
    r"|datapackage|schema|citation|changelog|terms|codebook|checksums?)(?![a-z])[^/]*$"
    r"|[_.-](?:metadata|readme|schema)\.\w+$"
    r"|\.(?:md|rst|pdf|html?|xml|docx?|rtf|png|jpe?g|gif|svg|ya?ml|toml|ini|py|r|sh|md5|sha\d+)$"
)
_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}


class Choice(NamedTuple):
    """A member, with the rest as in `source.Source`."""

    member: ZipInfo
    sheet: str | int | None
    prefix: str
    notes: list[str]


def opened(file: IO[bytes]) -> ZipFile:
    archive = ZipFile(file)
    limits.check(len(archive.infolist()), limits.MEMBERS, "files in an archive", "Unpack it first.")
    for member in archive.infolist():
        if member.flag_bits & 1:
            raise InputError("The zip archive has a password. Unpack it first.")
        # With other methods, `zipfile` unpacks a block whole, however large it turns out.
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise InputError("The zip archive is not packed with Deflate. Unpack it first.")
    return archive


def format_of(archive: ZipFile) -> str:
    """One of "xlsx", "xlsb", "ods", "npz" and "zip"."""
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    if "xl/workbook.bin" in names:
        return "xlsb"
    if {"mimetype", "content.xml"} <= set(names):
        with archive.open("mimetype") as declared:
            if b"spreadsheet" in declared.read(100):
                return "ods"
        raise InputError("The input is an OpenDocument text or drawing. Export the table as CSV.")
    for part in _DOCUMENTS.keys() & names:
        raise InputError(f"The input is {_DOCUMENTS[part]}. Export the table as CSV.")
    return "npz" if names and all(name.endswith(".npy") for name in names) else "zip"


def choose(archive: ZipFile, sheet: str | int | None) -> Choice:
    """The only table, or the member that `sheet` names. "book.xlsx/Data" names a sheet in one."""
    files = {m.filename: m for m in archive.infolist() if not _CLUTTER.search(m.filename)}
    if not files:
        raise InputError("The zip archive holds no file.")
    tables = [name for name in files if not _NO_TABLE.search(name)] or list(files)
    named = next((name for name in files if f"{sheet}/".startswith(f"{name}/")), None)
    if sheet is not None and named:
        return Choice(files[named], str(sheet)[len(named) + 1 :] or None, f"{named}/", [])
    if len(tables) == 1:
        others = [name for name in files if name not in tables]
        note = f"Read {shown(tables[0])} from the archive, not {listed(others)}."
        return Choice(files[tables[0]], sheet, "", [note] if others else [])
    if sheet is None:
        raise InputError(
            f"The zip archive holds several tables: {listed(tables)}. "
            + fix("sheet", f"one of them, such as {shown(tables[0])}, or to its number")
        )
    short = [name.rpartition("/")[2] for name in tables]
    name = tables[find(sheet, short if sheet in short else tables, "sheet", "file")]
    return Choice(files[name], None, f"{name}/", [])
