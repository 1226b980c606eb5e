"""What a file's first bytes say about its format."""

import codecs
import re

from ratiocpd._core.errors import InputError
from ratiocpd._readers.containers.json.syntax import is_json

_READ = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(?:1AY|\x17rE)",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "npy": rb"\x93NUMPY",
    "fits": rb"SIMPLE  =",
}
# A miniSEED record's number and quality code; SAC's header version, in either byte order.
_SEISMIC = rb"[\d \0]{6}[DRQM][ \0].{12}.?[\x07\x08]|.{304}(?:[\x06\x07]\0\0\0|\0\0\0[\x06\x07])"
_EXPORT = "Export the table as CSV or Parquet"
_UNPACK = "Unpack it first"
_NUMPY = "Load it with {}, and save the series with numpy.save"
_PANDAS = "Load it with pandas.{}, and save it with to_parquet"
_MARKUP = rb"(?i)(?:\xef\xbb\xbf)?\s*"
_REFUSED = (
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar(?:  )?\0", "a tar archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"\x1f\x9d", "compressed in the .Z format", _UNPACK),
    (rb"MS\x03.", "miniSEED 3", "Convert it to miniSEED 2 or SAC"),
    (rb"\d{6}V[ *]0(?:05|08|10)", "a full SEED volume", "Extract its miniSEED, as with rdseed"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB MAT file", "Save the series as CSV, with writematrix"),
    (rb"(?:RIF[FX]|RF64).{4}WAVE", "WAV audio", _NUMPY.format("scipy.io.wavfile.read")),
    (rb"fLaC\0|OggS\0|ID3[\x02-\x04]", "FLAC, Ogg or MP3 audio", "Save its samples as .npy"),
    (rb"(?:.{512})?\x89HDF|\x0e\x03\x13\x01", "HDF5, HDF4 or NetCDF-4", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "NetCDF", _EXPORT),
    (rb"GRIB.{3}[\x01\x02]", "GRIB", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb".{8}DUCK.\0", "a DuckDB database", _EXPORT),
    (rb".{4}Standard (?:Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"ARROW1\0|FEA1\0", "Feather (Arrow IPC)", _PANDAS.format("read_feather")),
    (rb"\xff{4}..\0\0\x10\0\0\0", "an Arrow IPC stream", _EXPORT),
    (rb"ORC[\0-\x1f].{0,20}[\0-\x08]", "ORC", _PANDAS.format("read_orc")),
    (rb"Obj\x01", "Avro", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _PANDAS.format("read_stata")),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _PANDAS.format("read_sas")),
    (rb"(?:RD[XA][23]\n)?X\n\0\0\0", "an R data file", "Save the table with write.csv"),
    (rb"TDSm.\0", "a LabVIEW TDMS file", _EXPORT),
    (rb"\x80[\x02-\x05]", "a pickle, which can run code", "Export it as CSV, Parquet or .npy"),
    (rb"%PDF-", "a PDF document", "Export the table as CSV"),
    (rb"\{\\rtf", "an RTF document", "Export the table as CSV"),
    (rb"\x89PNG", "a PNG image", "Export the numbers behind it as CSV"),
    (rb"\xff\xd8\xff", "a JPEG image", "Export the numbers behind it as CSV"),
    (rb"GIF8[79]a", "a GIF image", "Export the numbers behind it as CSV"),
    (rb"II\*\0|MM\0\*", "a TIFF image", "Export the numbers behind it as CSV"),
    (rb"RIFF.{4}WEBP", "a WebP image", "Export the numbers behind it as CSV"),
    (_MARKUP + rb"<(?:!doctype html|html|table|head|body|meta)\b", "HTML", "Export it as CSV"),
    (
        _MARKUP + rb"<(?:\?xml|!doctype|!--|[\w:]+(?: [^<>]*)?>\s*<\w.*</)",
        "XML",
        "Export it as CSV",
    ),
)
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def format_of(head: bytes) -> str:
    """One of "text", "json", "seismic" and the keys of `_READ`. Other formats are refused."""
    if not head:
        raise InputError("The input is empty.")
    for kind, signature in _READ.items():
        if re.match(signature, head):
            return kind
    is_seismic = re.match(_SEISMIC, head, re.DOTALL)
    for signature, name, advice in _REFUSED:
        found = re.match(signature, head, re.DOTALL)
        # Either may match by chance. A signature of four bytes is the stronger sign.
        if found and (len(found[0]) >= 4 or not is_seismic):
            raise InputError(f"The input is {name}. {advice}.")
    if is_seismic:
        return "seismic"
    encoding = marked_encoding(head)
    controls = re.findall(rb"[\0-\x08\x0e-\x19]", head.rstrip(b"\0") or head)
    if len(controls) > len(head) / 50 and not encoding:
        raise InputError(f"The input is not text, nor a binary format that is known. {_EXPORT}.")
    return "json" if is_json(head.decode(encoding or "utf-8", "replace")) else "text"


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark or the zero bytes of UTF-16 give away."""
    for mark, encoding in _BOMS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
