"""Numbers written so that the rules for text cannot mistake them."""

import re
import unicodedata

_FULL_WIDTH = re.compile("[\uff0d-\uff1a]+")  # Digits and their marks, from East Asian keyboards.


def narrow_digits(text: str) -> str:
    if text.isascii():
        return text
    return _FULL_WIDTH.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)


def number_text(value: float) -> str:
    """A fourth decimal keeps 1.234 from looking like thousands."""
    text = repr(value).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
