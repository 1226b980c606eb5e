"""How people write numbers, missing values and times. The patterns serve both `re` and Arrow."""

import re
from collections.abc import Sequence
from functools import lru_cache

_SPELLINGS = (
    "|na|n/a|n.a.|n.a|nan|-nan|+nan|nat|<na>|null|(null)|none|nil|missing|nd|n.d.|n/d|k.a.|\\n"
    "|no data|(blank)|undefined|-|--|---|\u2013|\u2014|\u2212|.|..|...|\u2026|?|*|:"
    "|#n/a|#na|#nv|#null!|#div/0!|#value!|#num!|#ref!|#name?"
)
MISSING = frozenset(_SPELLINGS.split("|"))
MINUS = "-\u2212\u2013\u2010\u2011\u2012"
_SPACE = " \u00a0\u202f\u2009"
GROUP = f"{_SPACE}'\u2019"
CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|kr\.?"
_UNIT = "(?:[KM] )?[A-Za-z%‰°º℃℉µμΩ$€£¥₹₽łč][A-Za-z°µμΩ²³·/%$€łč]{0,9}[23]?"
_DIGITS = {
    ".": rf"(?:[1-9]\d{{0,2}}(?:,\d\d)*(?:[,{GROUP}]\d{{3}})+|\d+)(?:\.\d*)?|\.\d+",
    ",": rf"(?:[1-9]\d{{0,2}}(?:[.{GROUP}]\d{{3}})+|\d+)(?:,\d+)?|,\d+",
}


def _pattern(digits: str) -> str:
    return (
        rf"^(?P<bound>(?:[<>]=?|[≤≥])?) ?"
        rf"(?P<before>\(?[{MINUS}+]?(?:(?:{CURRENCY})[{_SPACE}]*[{MINUS}+(]?)?)"
        rf"(?P<digits>{digits}|[iI]nf(?:inity)?|INF)(?P<power>(?:[eEdD][{MINUS}+]?\d+)?)"
        rf"[{_SPACE}]*(?P<unit>(?:{_UNIT}|[*#†])?)(?P<after>[-)]?)$"
    )


NUMBER = {mark: _pattern(digits) for mark, digits in _DIGITS.items()}
MATCH = {mark: re.compile(pattern, re.ASCII).match for mark, pattern in NUMBER.items()}


# 1h 2m 3s, 2 min 31 s, or ISO 8601's PT2M31S.
_AMOUNT = r"\d+(?:\.\d+)?"
SPAN = (
    rf"^(?:p)?(?:(?P<d>{_AMOUNT}) ?d(?:ays?)?,? ?)?t?(?:(?P<h>{_AMOUNT}) ?h(?:ou)?r?s?,? ?)?"
    rf"(?:(?P<min>{_AMOUNT}) ?m(?:in(?:ute)?s?)?,? ?)?(?:(?P<s>{_AMOUNT}) ?s(?:ec(?:ond)?s?)?,? ?)?"
    rf"(?:(?P<ms>{_AMOUNT}) ?ms)?$"
)


def is_span(cell: str) -> bool:
    return bool(
        re.search(r"(?i)^(?:pt|p\d+dt|\d+ ?[a-z]+,? ?)\d", cell) and re.match(SPAN, cell.lower())
    )


def is_number(cell: str) -> bool:
    return any(match(cell) for match in MATCH.values())


def is_missing(cell: str, extra: Sequence[str] = ()) -> bool:
    return cell.lower() in MISSING or cell in extra


# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_PART = rf"\d{{1,4}}|(?:{'|'.join(MONTHS)})[a-zçéû]*"
_BETWEEN = r"(?:st|nd|rd|th)?(?:[-/.]|[.,]? +(?:de |of )?|[年月] ?)"
_CLOCK = (
    r"(?P<hour>\d{1,3})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,:]\d+)?))?| ?)"
    r" ?(?P<half>[ap]\.?m\.?)?(?: uhr)?"
)
_ZONE = r" ?(?P<zone>(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|z|utc|[a-z]{2,3}t)?"
DATE = (
    rf"^(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? +)?(?P<a>{_PART}){_BETWEEN}"
    rf"(?P<b>{_PART})(?:{_BETWEEN}(?P<c>\d{{1,4}}))?[.日月]?"
    rf"(?:(?:[t_:]|,? +(?:at |[-@] )?){_CLOCK}{_ZONE})?$"
)
TIME_OF_DAY = rf"^(?:(?P<days>\d+) days?,? )?{_CLOCK}{_ZONE}$"
# Other spellings, and how to bring them to the form above.
REWRITES = {
    "^(.*)[\u00a0\u202f](.*)$": r"\1 \2",
    r"^(.*\d{4}.*\d) (?:[-/]|to) .*\d{4}.*$": r"\1",  # A span is dated by its start.
    r"^(\d{4})(\d\d)(\d\d)[t_ -]?(\d\d):?(\d\d):?(\d\d)(.*)$": r"\1-\2-\3 \4:\5:\6\7",
    r"^(\d{4})(\d\d)(\d\d)[t_ -]?(\d\d):?(\d\d)(z?)$": r"\1-\2-\3 \4:\5\6",
    r"^(\d{4})(\d\d)(\d\d)(\d\d)$": r"\1-\2-\3 \4:00",
    r"^(\d{4})(\d\d)(\d\d)$": r"\1-\2-\3",
    r"^(\d{4})m?(\d\d)$": r"\1-\2",
    r"^[a-z]{3} ([a-z]{3}) +(\d\d?) ([\d:.]+)((?: [a-z]+| [+-]\d+)?) (\d{4})$": r"\1 \2 \5 \3\4",
    r"^(.*\d) ?(?:\[.+\]|\(.+\))$": r"\1",
    r"^(.*[+-]\d\d:?\d\d) [a-z]{3,4}$": r"\1",
    **{rf"^(\d{{4}})[-/ ]?q{q}$": rf"\1-{3 * q - 2}" for q in range(1, 5)},
    **{rf"^q{q}[-/ ]?(\d{{4}})$": rf"\1-{3 * q - 2}" for q in range(1, 5)},
}
WEEK = r"^(?P<y>\d{4})[-/ ]?w(?P<n>\d\d?)$"
LAPSE = r"^(\d\d?:\d\d[.,]\d+)$"  # Minutes and seconds, as Excel shortens a time.


def is_date(cell: str) -> bool:
    """Whether a cell that is not a plain number is written like a date."""
    cell = cell.lower()
    if len(cell) > 80 or not re.search(r"\d", cell):
        return False
    match = re.match(DATE, cell)
    if not match:
        for pattern, replacement in REWRITES.items():
            cell = re.sub(pattern, replacement, cell)
        match = re.match(DATE, cell)
    if match and not match["c"]:  # A month: neither a range such as 1-5 nor a decimal.
        named = not (match["a"] + match["b"]).isdigit()
        return named or bool(re.fullmatch(r"[12]\d{3}[-/年]\d\d?月?|\d\d?[-/][12]\d{3}", cell))
    if match and match["hour"] and not (match["minute"] or match["half"]):
        return bool(re.search(r"\dt\d|:", cell))  # Otherwise a date, a space and a value.
    return bool(match or re.match(WEEK, cell))


def is_clock(cell: str) -> bool:
    cell = cell.lower().replace("\u202f", " ")
    return ":" in cell and bool(re.match(TIME_OF_DAY, cell) or re.match(LAPSE, cell))


@lru_cache(1024)  # The first rows are looked at many times.
def kind_of(cell: str) -> str:
    """What one cell looks like: "empty", "number", "clock", "date" or "text"."""
    if is_missing(cell):
        return "empty"
    if is_number(cell):
        # 2024Q2 and 2024 Feb are no numbers with a unit.
        return "date" if re.match(r"\d{4} ?[A-Za-z]", cell) and is_date(cell) else "number"
    if is_span(cell):
        return "number"
    return "clock" if is_clock(cell) else "date" if is_date(cell) else "text"
