"""Values that have a type, written so that the rules for text cannot mistake them."""


def number_text(value: float) -> str:
    """A fourth decimal keeps 1.234 from looking like thousands."""
    text = repr(value).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
