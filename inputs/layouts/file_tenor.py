"""Find the tenor of a file that holds one series, in its name or in its titles."""

import re
from functools import lru_cache

from ...schemas.tenor_words import folded
from ..cells.dates import dated_parts
from .labels import UNIT_WORD, tenor_within

_NUMBERS = {
    **dict(
        enumerate(
            ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"], 1
        )
    ),
    **{12: "twelve", 15: "fifteen", 20: "twenty", 30: "thirty", 40: "forty", 50: "fifty"},
}
_DIGITS = {word: str(number) for number, word in _NUMBERS.items()} | {"twenty five": "25"}
_NUMBER_WORD = re.compile(rf"\b(twenty five|{'|'.join(_NUMBERS.values())}) ?(?=year|month|week|yr)")
_NO_TENOR = re.compile(
    r", ?1d(?![a-z])"  # A charting tool adds the length of a bar.
    r"|(?:last|past|letzte)[-_ ]?\d+[-_ ]?[a-z]+"
    rf"|(?<!\d)(?:19|20)\d\d(?:[-_]?[01]\d(?![-_ ]?(?:{UNIT_WORD})(?![a-z])))?(?!\d)"
    r"|(?<![a-z])v\d+(?![a-z\d])"
)
_PERIOD = re.compile(r"(?:hist(?:ory|orie)?|verlauf|period|zeitraum|range)[-_ ]?(\d+[-_ ]?[a-z]+)")
# Tickers go on after the unit, as in DE10YT=RR and 10ydey.
_TICKER = re.compile(r"(?<=\d)(?:([ym])t(?![a-z])|(y)[a-z]{2}y?(?![a-z]))")


@lru_cache(maxsize=4096)
def tenor_in_file_name(name: str) -> str | None:
    """Return the tenor in a name like bond-yield-2-year.csv, DE10Y_20250312.csv or ten_year.xlsx.

    Return None if it has none, a range, or two different ones.
    """
    return tenor_in_title(re.sub(r"\.[A-Za-z]{3,7}$", "", name))


def tenor_in_title(title: str) -> str | None:
    """Return the tenor in a text that may hold dates and version numbers too."""
    if re.search(r"(?i)\d[ym]\d+y", title):  # A forward rate, such as 5y5y.
        return None
    for part in dated_parts(title):
        # In "10-year-2025" the pattern of a date takes the unit for a month's name.
        if not tenor_within(re.sub(r"[-_ ]?\d{4}$", "", part)):
            title = title.replace(part, " ")
    words = _NO_TENOR.sub(" ", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)))
    spaced = re.sub(r"(?<!\d)[-_]|[-_](?!\d)", " ", words)
    spaced = _NUMBER_WORD.sub(lambda found: _DIGITS[found[1]], spaced).strip()
    return tenor_within(spaced) or tenor_within(_TICKER.sub(r"\1\2 ", spaced))


def may_name_period(name: str) -> bool:
    """Return whether the tenor in a name like history_5y.csv may be the length of the history."""
    return any(map(tenor_within, _PERIOD.findall(folded(name))))
