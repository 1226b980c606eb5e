"""What a column's name says about its role."""

import re

_TIME = re.compile(
    r"(?:(?:elapsed|unix|epoch|posix|utc|local|relative|rel|sample|decimal|obs) ?)?"
    r"(?:time ?stamp|date ?time|time(?: period)?|date|epoch|unix|elapsed|zeit|zeitstempel|datum"
    r"|temps|fecha|tiempo|year|yr|jahr|[bhm]?jd|b[kt]jd|t|ts|seconds?|secs?|ms|millis|minutes?"
    r"|hours?|days?|weeks?|months?|(?:modified )?julian ?(?:date|day)|(?:year|epi|iso) ?week"
    r"|(?:year|yr) ?month|yyyy ?mm(?: ?dd(?: ?hh(?:mm)?)?)?|[bhm]?jd (?:obs|date|mid|tt))"
    r"(?: (?:[mnu]?s|sec|seconds|min|h|d|days|utc|tdb|[bhm]?jd|b[kt]jd))?"
)
_IDENTIFIER = re.compile(
    r"(?:.* )?(?:id|index 0|idx|[gu]?uid|oid)|index(?: level \d)?|unnamed \d+"
    r"|i|n|no|nr|num|seq|sequence"
    r"|(?:row|record|sample|line|frame|scan|obs|serial|cadence)(?: ?(?:no|nr|num|number|index))?"
    r"|.* (?:no|nr|number|code)|zip|zip ?code|postcode"
)
_PARTS = {
    "year": "(?:iso|epi|mmwr|calendar)? ?year|yr|yyyy|jahr|año|ano|année",
    "month": "month|mon|mo|monat|mes|mois",
    "quarter": "quarter|qtr|quartal",
    "week": "(?:iso|epi|mmwr|calendar)? ?week(?: (?:no|nr|num|number|of year))?|wk|ww|kw|woche|woy",
    "day of year": "doy|day ?of ?year|yday|jday|julian ?day",
    "day": "day|dy|dd|tag|dia|día|jour|day of month",
    "hour": "hour|hr|hh|stunde",
    "minute": "minute|mn",
    "second": "second|sec|ss",
}
# How surely a column with one of these nouns in its name tells series apart, in order of testing.
_KEY_RANKS = {
    # What a series comes from.
    2: "sensor|device|entity|series|metric|ticker|symbol|station|host|instance|machine|probe|logger"
    "|variable|indicator|measurement|parameter|unique|gerät|messstelle|capteur|room|server|node|pod"
    "|meter|site|location|turbine|engine|plant",
    # The state in which a row was taken.
    -2: "status|state|flag|quality|level|severity|mode|phase|stage|regime|segment|period|season"
    "|shift|weekday|day of week|dow|comment|note|remark|message|event|result|condition|weather"
    "|version|firmware|release|build|commit|batch|lot|operator|direction|side|holiday|tz|time ?zone"
    "|kommentar|bemerkung|wochentag|zustand",
    # What sorts single rows more often than series.
    -1: "category|class|label|type|kind|description",
    # What may own either.
    1: "id|name|key|group|country|region|city|store|shop|product|item|sku|service|channel|tag|unit"
    "|asset|subject|patient|run|field|benchmark|vehicle|well|line|cpu|disk|interface|endpoint"
    "|account|fund|stock",
}
_DURATION = (
    r"duration|dauer|durée|elapsed|length|pace|latency|\btime (?:on|in|to|spent|taken)\b"
    r"|(?:run|up|down|lap|wait|watch|load|cpu|wall|moving|response|handle|avg|average|total) ?time"
)
_FLUXES = ("pdcsap flux", "flux", "sap flux")


def words(name: str) -> str:
    """A name in lower-case words, without a unit in brackets."""
    name = re.sub(r"(?<=[a-z])(?=I[Dd]$)|(?<=.)[(\[].*|(?<=\w) ?/ ?\w{1,3}$", " ", name)
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(words(name)))


def may_be_unix_time(name: str) -> bool:
    ends = "at|on|tst?|dt|utc|clock|when|created|modified"
    return not name or bool(re.search(rf"time|date|datum|stamp|\b(?:{ends})$", words(name)))


def is_identifier(name: str) -> bool:
    return name == "#" or bool(_IDENTIFIER.fullmatch(words(name)))


def date_part(name: str) -> str | None:
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, words(name))), None)


def numbers_periods(name: str) -> bool:
    """Whether a column of this name may count the parts of a day or a year."""
    nouns = "period|time slot|interval|shift|season|half|semester|half hour|hour|hour ending|he"
    return bool(re.fullmatch(f"(?:.* )?(?:{nouns})(?: no| nr| number)?", words(name)))


def is_quality(name: str) -> bool:
    return words(name) in ("quality", "sap quality")


def is_mission(header: list[str]) -> bool:
    """Whether these are the columns of a Kepler or TESS light curve."""
    return bool({"sap flux", "pdcsap flux", "cadenceno"} & set(map(words, header)))


def beside_light_curve(header: list[str]) -> set[int]:
    """In a light curve's export, the columns that are not its brightness."""
    names = list(map(words, header))
    if {"pdcsap flux", "sap flux"} & set(names) or {"flux", "cadenceno"} <= set(names):
        best = next(names.index(flux) for flux in _FLUXES if flux in names)
        return set(range(len(names))) - {best}
    if not any(re.search(r"\b(?:flux|mag|magnitude)$", name) for name in names):
        return set()
    extra = r"err(?:or)?$|^e |\b(?:sigma|unc|uncertainty|quality|flags?)$"
    return {i for i, name in enumerate(names) if re.search(extra, name)}


def is_duration(name: str) -> bool:
    return bool(re.search(_DURATION, words(name)))


def is_julian(name: str) -> bool:
    return bool(re.search(r"(?i)julian|(?<![a-z])(?:[bhmrt]?jd|b[kt]jd)(?![a-z])", name))


def key_rank(name: str) -> int:
    """How surely a column of this name tells series apart: from 2 to -2, and 0 if unknown."""
    name = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    noun = re.sub(r"(?<=.) ?\b(?:name|id|key|code|number|no|nr)$|(?<=...)(?:name|id)$", "", name)
    for rank, nouns in _KEY_RANKS.items():
        if re.fullmatch(f"(?:.* )?(?:{nouns})s?", noun.strip()):
            return rank
    return -2 if is_time(name) or date_part(name) else int(noun != name)
