"""Find the tenors in the names that publishers give their series."""

import re
from functools import lru_cache

from ...schemas.tenor_words import UNITS, folded
from ...schemas.tenors import MAX_YEARS, read_tenor, read_volatility_label, tenor_years

SAME_DAY = "0D"
"""The label of a tenor of zero, until the reader has decided whether it is the overnight rate."""

# Within a longer name, these abbreviations are more often something else.
_ONLY_ALONE = {"t", "a", "wo", "mon", "md", "ho", "jr", "pv", "gg"}
UNIT_WORD = "|".join(sorted(UNITS.keys() - _ONLY_ALONE, key=len, reverse=True))
_WITHIN = re.compile(rf"(?<![\d,])(?<!\d\.)(\d+(?:[.,]\d+)?)[-_ ]?({UNIT_WORD})(?![a-zα-ωа-я])")
_TWO_PARTS = re.compile(
    r"(\d+ ?[^\W\d]{2,}) (?:(?:and|und|e[nt]?|y|och|og|i) )?(\d\d? ?[^\W\d]{3,})"
)
"""Matches "1 year and 6 months". In "5Y 6M" the second part may be a swap's floating leg."""
_ZERO = re.compile(r"p?0+(?:[.,]0+)?[-_ ]?([^\W\d_]+)\.?")
_UNIT_FIRST = re.compile(r"(?i)(?<![a-z\d])(?:([ym])_?(\d+)(?![a-z\d])|(o/n|overnight|on$|sw$))")
_RANGE = re.compile(
    rf"(?i)\d\s*(?:{UNIT_WORD})?\s*(?:to|bis|a|till?|tot|do|[-–~x])\s*\d|\d\+|(?<!\d)\d_\dy"
    r"|\dy ?\d+y|(?<![a-z\d])(?:\d_5m|0_[27]5y|[ym]_?\d_\d(?![a-z\d]))"
    r"|\b(?:over|uber|plus de|mas de|mais de|oltre)\b|以上|超"
)
_PAIR = re.compile(r"(?i)(?<![\d.])(\d+ ?[ymwd][ro]?) ?([x*/_]?) ?(\d+ ?[ym][ro]?)(?![a-z])")
_AGAINST = re.compile(r"(?i)(?<![a-z])(?:vs\.?|v|versus|against|gegen)[ _]?\d+ ?m\w*")
"""Matches the floating leg of a swap, as in "10Y vs 6M"."""
_LONGEST_WITHIN_YEARS = 60
_DISTINCTIONS = re.compile(
    r"(?i)(?<![a-z])(?:real|spread|forward|breakeven|inflation|tips|aaa|bbb|baa|german\w*|ital\w+|france"
    r"|french|spain|spanish|japan\w*|canad\w+|swiss|bund|btp|oat|gilt|eur|usd|gbp|chf|jpy)(?![a-z])"
)
_SHORT_UNITS = {"ar", "ans", "ani", "lat", "mes", "mnd", "mdr", "dni", "年"}
_IN_BRACKETS = re.compile(
    r"[(\[] ?(?:(?:in|en|em|i) )?([^\W\d_]+)\.? ?[)\]]|(?:[ _](?:in|en|em|i)[ _]|, )([^\W\d_]+)\.?$"
)
_LONGEST = {"M": 12 * MAX_YEARS, "Y": MAX_YEARS, "D": 366 * MAX_YEARS}
_USUAL_COUNTS = {
    "D": {1, 7, 14, 21, 28, 30, 31, 60, 61, 90, 91, 92, 120, 150, 180, 181, 182, 183, 270, 273}
    | {days * years for days in (360, 364, 365) for years in range(1, 51)},
    "M": {1, 2, 3, 6, 9, 18, *range(12, 601, 12)},
    "Y": {0.25, 0.5, 0.75, *range(1, 11), 12, 15, 25, *range(20, 151, 10)},
}
_BARE = re.compile(r"\d+(?:[.,]\d+)?")
_THOUSANDS = re.compile(r"^(1?\d|2[01])[.,](?!000)(\d{3})(?!\d)")
"""Matches the days of up to 60 years, like 3,650. Larger numbers, like 30.417, have decimals."""
_FRACTIONS = {"1/4": ".25", "1/2": ".5", "3/4": ".75", "¼": ".25", "½": ".5", "¾": ".75"}
_FRACTION = re.compile(rf"(?<![\d/])(?:(\d+)(?: |(?=[¼½¾])))?({'|'.join(_FRACTIONS)})(?= ?[^\W\d])")
_ABOUT_DATES = re.compile(
    r"(?i)(?:monats|jahres)(?:ultimo|ende)|(?:month|year)[-_ ]?end|end[-_ ]of[-_ ](?:month|year)"
    r"|(?:handels|börsen|stich)tage|trading days|(?:day|month|year)(?:[-./](?:day|month|year)){2}"
)


def quoted_tenor(text: str) -> str | None:
    """Return the tenor that a text is, or `SAME_DAY` for one of zero, like 0d or 0 years."""
    zero = _ZERO.fullmatch(folded(text))
    if zero and zero[1] in UNITS:
        return SAME_DAY
    text = _with_decimals(text)
    if UNITS.get(folded(_THOUSANDS.sub("", text)).strip()) == "D":
        text = _THOUSANDS.sub(r"\1\2", text)
    return read_tenor(text)


def _with_decimals(text: str) -> str:
    """Return a text in which numbers like .5, 0p5 and 1 1/2 are written like 0.5 and 1.5."""
    text = _FRACTION.sub(lambda found: (found[1] or "0") + _FRACTIONS[found[2]], text)
    text = re.sub(r"(?<!\S)\.(?=\d)", "0.", text)
    return re.sub(r"(?<!\d)(\d)[pP](?=[27]?5\D)", r"\1.", text)


def tenor_within(name: str) -> str | None:
    """Return the tenor in a name such as euribor_3m, "Swap 10 years" or BD.CDN.2YR.

    Return None if the name holds no tenor, a range of tenors, or two different ones.
    """
    if whole := quoted_tenor(name):
        return whole
    name = _TWO_PARTS.sub(_in_one_part, _AGAINST.sub("", folded(_with_decimals(name))))
    texts = {count + unit for count, unit in _WITHIN.findall(name)}
    texts = texts or {"".join(parts) for parts in _UNIT_FIRST.findall(name)}
    if any(re.match(r"0\d\d", text) for text in texts) or _RANGE.search(name):
        return None
    tenors = {quoted_tenor(text) for text in texts}
    tenor = tenors.pop() if len(tenors) == 1 else None
    return tenor if tenor and tenor_years(tenor) <= _LONGEST_WITHIN_YEARS else None


def _in_one_part(found: re.Match[str]) -> str:
    """Return years and months as months, unless more words follow, as in "6 month Euribor"."""
    is_last = not re.search(r"\w", found.string[found.end() :])
    tenor = read_tenor(found[1] + found[2]) if is_last else None
    return tenor.lower() if tenor else found[0]


def is_code(name: str) -> bool:
    """Return whether a name is a code like ZR25D, in which letters run straight into a number."""
    return bool(re.fullmatch(r"\S*[A-Za-z]\d\S*", name)) and not read_tenor(name)


@lru_cache(maxsize=4096)
def label_within(name: str) -> str | None:
    """Return the tenor in a name, or a volatility's expiry and underlying, as in 1Yx5Y."""
    pair = _PAIR.search(name)
    if pair and (pair[2] or "y" in pair[3].lower()):
        return read_volatility_label(f"{pair[1]}x{pair[3]}")
    return quoted_tenor(name) or read_volatility_label(name) or tenor_within(name)


def is_bare(text: str) -> bool:
    """Return whether a text is a number without a unit."""
    return bool(_BARE.fullmatch(text))


def unit_named(text: str) -> str | None:
    """Return Y, M, W or D if a label such as `years:` or `Löptid (mån)` names that unit."""
    text = _ABOUT_DATES.sub(" ", text)
    if unit := next(filter(None, map(_unit_in_brackets, bracketed_words(text))), None):
        return unit
    for unit, pattern in (("Y", "year|yrs|jahr"), ("M", "month|monat"), ("D", "days|tage")):
        if re.search(pattern, text, re.IGNORECASE):
            return unit
    words = re.findall(r"[^\W\d_]+", folded(text))
    # A short word is taken for a unit only where nothing else could be meant.
    units = {UNITS.get(word) for word in words if len(word) > 3 or word in _SHORT_UNITS}
    return next((unit for unit in "YMWD" if unit in units), None)


def bracketed_words(text: str) -> list[str]:
    """Return the words that stand where a unit would, as in "Term (mths)" or "Term in mths"."""
    return ["".join(parts) for parts in _IN_BRACKETS.findall(folded(text))]


def _unit_in_brackets(word: str) -> str | None:
    # T may be a time in years or Tage, J may be Jahre or jours, and (a) may mark a footnote.
    return None if word in ("t", "j", "a") else UNITS.get(word)


def likeliest_unit(sizes: list[float]) -> str:
    """Return D, M or Y, whichever would make the most of these numbers usual tenors."""
    units = [unit for unit, most in _LONGEST.items() if sizes[-1] <= most] or ["D"]
    return max(units, key=lambda unit: len(_USUAL_COUNTS[unit].intersection(sizes)))


def bare_tenor(text: str, unit: str) -> str | None:
    """Return a number without a unit as a tenor in `unit`, or None for any other text.

    Years that are nearly a whole number of months, such as 0.0833, become those months.
    """
    if not is_bare(text):
        return None
    if not (count := float(text.replace(",", "."))):
        return SAME_DAY
    if unit == "D":
        return quoted_tenor(f"{text}D") or read_tenor(f"{count:g}D")
    if unit == "Y" and round(365 * count) == 1:
        return "1D"
    if unit == "Y" and count <= MAX_YEARS and abs(12 * count - round(12 * count)) < 0.05:
        count, unit = round(12 * count), "M"
    return read_tenor(f"{count:g}{unit}")


def stem(name: str) -> str:
    """Return a name without digits and punctuation, which the series of one curve share."""
    return re.sub(r"[\d\W_]+", " ", name.casefold()).strip()


def distinctions(name: str) -> frozenset[str]:
    """Return the words in a name that tell curves apart, such as a country or a kind of rate."""
    return frozenset(word.casefold() for word in _DISTINCTIONS.findall(name))
