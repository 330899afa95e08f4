"""Find the tenors in the names that publishers give their series."""

import re
from functools import lru_cache

from ...schemas.tenors import MAX_YEARS, read_tenor, read_volatility_label, tenor_years

_UNIT = r"years?|yrs?|jahren?|jahr|ans?|months?|mths?|mos?|monaten?|monat|mois|weeks?|wks?|wochen?"
_UNIT += r"|days?|[ymwdj]"
_WITHIN = re.compile(rf"(?i)(?<![\d,])(?<!\d\.)(\d+(?:[.,]\d+)?)[-_ ]?({_UNIT})(?![a-z])")
_UNIT_FIRST = re.compile(r"(?i)(?<![a-z\d])(?:([ym])_?(\d+)(?![a-z\d])|(o/n|overnight|on$|sw$))")
_RANGE = re.compile(
    rf"(?i)\d\s*(?:{_UNIT})?\s*(?:to|bis|[-–x])\s*\d|\bover\b|\büber\b|\d\+|(?<!\d)\d_\dy"
)
_PAIR = re.compile(r"(?i)(?<![\d.])(\d+ ?[ymwd][ro]?) ?([x*/_]?) ?(\d+ ?[ym][ro]?)(?![a-z])")
_AGAINST = re.compile(r"(?i)(?<![a-z])(?:vs\.?|v|versus|against|gegen)[ _]?\d+ ?m\w*")
"""Matches the floating leg of a swap, as in "10Y vs 6M"."""
_OTHER_UNITS = {"an": "y", "ans": "y", "jahren": "y", "mois": "m", "monaten": "m"}
_LONGEST_WITHIN_YEARS = 60
_DISTINCTIONS = re.compile(
    r"(?i)(?<![a-z])(?:real|spread|forward|breakeven|inflation|tips|aaa|bbb|baa|german\w*|ital\w+|france"
    r"|french|spain|spanish|japan\w*|canad\w+|swiss|bund|btp|oat|gilt|eur|usd|gbp|chf|jpy)(?![a-z])"
)
_BARE = re.compile(r"\d+(?:[.,]\d+)?")


def tenor_within(name: str) -> str | None:
    """Return the tenor in a name such as euribor_3m, "Swap 10 years" or BD.CDN.2YR.

    Return None if the name holds no tenor, a range of tenors, or two different ones.
    """
    if whole := read_tenor(name):
        return whole
    name = _AGAINST.sub("", name)
    texts = {count + _OTHER_UNITS.get(unit.lower(), unit) for count, unit in _WITHIN.findall(name)}
    texts = texts or {"".join(parts) for parts in _UNIT_FIRST.findall(name)}
    if any(re.match(r"0\d\d", text) for text in texts) or _RANGE.search(name):
        return None
    tenors = {read_tenor(text) for text in texts}
    tenor = tenors.pop() if len(tenors) == 1 else None
    return tenor if tenor and tenor_years(tenor) <= _LONGEST_WITHIN_YEARS else None


@lru_cache(maxsize=4096)
def label_within(name: str) -> str | None:
    """Return the tenor in a name, or a volatility's expiry and underlying, as in 1Yx5Y."""
    pair = _PAIR.search(name)
    if pair and (pair[2] or "y" in pair[3].lower()):
        return read_volatility_label(f"{pair[1]}x{pair[3]}")
    return read_volatility_label(name) or tenor_within(name)


def is_bare(text: str) -> bool:
    """Return whether a text is a number without a unit."""
    return bool(_BARE.fullmatch(text))


def unit_named(text: str) -> str | None:
    """Return Y, M or D if a label such as `years:` or `maturity_months` names that unit."""
    for unit, pattern in (("Y", "year|yrs|jahr"), ("M", "month|monat"), ("D", "days|tage")):
        if re.search(pattern, text, re.IGNORECASE):
            return unit
    return None


def bare_tenor(text: str, unit: str) -> str | None:
    """Return a number without a unit as a tenor in `unit`, or None for any other text.

    Years that are nearly a whole number of months, such as 0.0833, become those months.
    """
    if not is_bare(text):
        return None
    count = float(text.replace(",", "."))
    if unit == "Y" and count <= MAX_YEARS and abs(12 * count - round(12 * count)) < 0.05:
        count, unit = round(12 * count), "M"
    return read_tenor(f"{count:g}{unit}")


def stem(name: str) -> str:
    """Return a name without digits and punctuation, which the series of one curve share."""
    return re.sub(r"[\d\W_]+", " ", name.casefold()).strip()


def distinctions(name: str) -> frozenset[str]:
    """Return the words in a name that tell curves apart, such as a country or a kind of rate."""
    return frozenset(word.casefold() for word in _DISTINCTIONS.findall(name))
