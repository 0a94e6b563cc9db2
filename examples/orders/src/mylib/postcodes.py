import re

POSTCODE = re.compile(r"([A-Z]{1,2})\d[A-Z\d]?\d[A-Z]{2}")


def area_of(postcode: str | None) -> str:
    """The letters that a British postcode starts with, however it was typed."""
    match = POSTCODE.fullmatch((postcode or "").replace(" ", "").upper())
    return match[1] if match else "unknown"
