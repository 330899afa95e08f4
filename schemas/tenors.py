"""Tenors such as 3M and 10Y: their parsing, their canonical spelling and their length."""

import re
from functools import cache, lru_cache

from .tenor_words import NAMED_TENORS, UNITS, folded

_TENOR = re.compile(r"(\d+(?:\.\d+)?)([DWMY])")
_DAYS_PER_MONTH = 365 / 12
MAX_YEARS = 150

_COUNT = r"[0-9]{1,5}(?:[.,][0-9]+)?"
_WORD = r"[^\W\d_]+"
_VOLATILITY_LABEL = (
    rf"({_COUNT}[a-wyz]+)(?:[x*/_]?({_COUNT}[a-z]+))?(?:([-+@])(-?{_COUNT})(?:bps?|%)?)?"
)


@cache
def tenor_parts(tenor: str) -> tuple[int, int]:
    """Return a tenor's length as (calendar months, days), one of which is zero.

    A tenor that is not a whole number of months is rounded to the nearest day. 0D is overnight,
    which is one day.
    """
    match = _TENOR.fullmatch(tenor)
    if match is None or (float(match[1]) == 0 and match[2] != "D"):
        raise ValueError(f"'{tenor}' is not a tenor; write it like 1D, 2W, 3M or 10Y")
    count, unit = float(match[1]), match[2]
    if unit in "DW":
        return 0, max(1, round(count * (7 if unit == "W" else 1)))
    months = count * (12 if unit == "Y" else 1)
    if abs(months - round(months)) < 1e-9:
        return round(months), 0
    return 0, max(1, round(months * _DAYS_PER_MONTH))


def canonical_tenor(tenor: str) -> str:
    """Return the spelling under which a tenor is stored.

    12M is 1Y, 0.5Y is 6M, 28D is 4W, and 0D is 1D.
    """
    tenor = tenor.strip().upper()
    months, days = tenor_parts(tenor)
    if months:
        return f"{months // 12}Y" if months % 12 == 0 else f"{months}M"
    if tenor[-1] in "MY":
        return f"{float(tenor[:-1]) * (12 if tenor[-1] == 'Y' else 1):g}M"
    return f"{days // 7}W" if days % 7 == 0 else f"{days}D"


def tenor_years(tenor: str) -> float:
    """Return a tenor's nominal length in years, for sorting and labels.

    Curve pillars do not use it; they lie on calendar dates.
    """
    months, days = tenor_parts(tenor)
    return months / 12 + days / 365


@lru_cache(maxsize=4096)
def read_tenor(text: str) -> str | None:
    """Return the canonical tenor for a text like 3 Mo, 10-year, 10 Jahre, 2 år, 1Y6M or O/N.

    Return None if the text is not a tenor, or is longer than `MAX_YEARS`.
    """
    text = re.sub(r"\s|(?<=\w)[-_](?=[^\W\d])|(?<=[^\W\d])[-_](?=\w)|\.$", "", folded(text))
    if text in NAMED_TENORS:
        return NAMED_TENORS[text]
    if match := re.fullmatch(rf"p?([0-9]{{1,3}})({_WORD})([0-9]{{1,2}})({_WORD})", text):
        if (UNITS.get(match[2]), UNITS.get(match[4])) != ("Y", "M"):
            return None
        count, unit = str(12 * int(match[1]) + int(match[3])), "m"
    elif match := re.fullmatch(rf"p?({_COUNT})({_WORD})", text):
        count, unit = match.groups()
    elif match := re.fullmatch(rf"([my])({_COUNT})", text):
        unit, count = match.groups()
    else:
        return None
    try:
        tenor = canonical_tenor(count.replace(",", ".") + UNITS[unit])
        return tenor if tenor_years(tenor) <= MAX_YEARS else None
    except (KeyError, ValueError):
        return None


def months_in(text: str) -> str:
    """Return the number of months in 36, 36.0, 36 months or 3Y; other text is unchanged."""
    tenor = read_tenor(text)
    return str(tenor_parts(tenor)[0] or text) if tenor else re.sub(r"[.,]0+$", "", text)


def read_volatility_label(text: str) -> str | None:
    """Return the canonical label of a point in a volatility cube, or None if it is invalid.

    1Y is an expiry, 1Yx5Y adds the underlying's tenor, 1Yx5Y+50 is struck 50 bp above the forward,
    and 5Y@3.5 is struck at 3.5%.
    """
    if tenor := read_tenor(text):
        return tenor
    found = re.fullmatch(_VOLATILITY_LABEL, text.replace(" ", ""), re.IGNORECASE)
    if found is None:
        return None
    tenors = [read_tenor(part) for part in found.groups()[:2] if part]
    size = float((found[4] or "0").replace(",", ".")) * (-1 if found[3] == "-" else 1)
    strike = f"@{size:g}" if found[3] == "@" else f"{size:+g}" if size else ""
    return "x".join(map(str, tenors)) + strike if all(tenors) else None
