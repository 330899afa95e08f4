"""The allowed values of columns in position files, each with its alternative spellings."""

import re
from collections.abc import Callable

Words = dict[str, tuple[str, ...]]

BOOKS: Words = {
    "banking": ("banking book", "Anlagebuch", "Bankbuch"),
    "trading": ("trading book", "Handelsbuch"),
}
DAY_COUNTS: Words = {
    "ACT/ACT ICMA": ("ACT/ACT ISMA", "ACT/ACT BOND", "ACT/ACT"),
    "ACT/ACT ISDA": ("ACT/ACT HISTORICAL", "ACT/365 ISDA"),
    "ACT/360": ("A/360",),
    "ACT/365F": ("ACT/365 FIXED", "A/365F", "ACT/365", "A/365"),
    "30/360 BOND": ("30/360 BOND BASIS", "BOND BASIS", "30/360 ISDA", "30A/360", "30/360"),
    "30/360 US": ("30U/360", "30US/360", "30/360 SIA"),
    "30E/360": ("30/360 ICMA", "30/360 ISMA", "30E/360 ICMA", "30/360 EUROPEAN", "EUROBOND BASIS"),
    "30E/360 ISDA": ("30/360 GERMAN",),
    "BUS/252": ("BUSINESS/252", "BD/252", "DU/252"),
}
# These names mean different day counts in different markets, so using one raises a warning.
BARE_DAY_COUNTS = ("30/360", "ACT/ACT", "ACT/365", "A/365")
FREQUENCIES: Words = {
    "0": ("at maturity", "maturity", "zero", "once", "endfällig"),
    "1": ("annual", "annually", "yearly", "1Y", "12M", "jährlich"),
    "2": ("semiannual", "semiannually", "half-yearly", "6M", "halbjährlich"),
    "3": ("four-monthly", "4M", "viermonatlich"),
    "4": ("quarterly", "3M", "vierteljährlich"),
    "6": ("two-monthly", "bimonthly", "2M", "zweimonatlich"),
    "12": ("monthly", "1M", "monatlich"),
    "13": ("four-weekly", "every four weeks", "lunar", "4W", "28D", "28 days", "vierwöchentlich"),
    "26": ("biweekly", "fortnightly", "every two weeks", "2W", "14D", "14 days", "zweiwöchentlich"),
    "52": ("weekly", "1W", "7D", "7 days", "wöchentlich"),
}
COMPOUNDINGS: Words = {
    "simple": ("0", "none", "no", "N", "false", "at maturity", "einfach", "nein"),
    **{times: words for times, words in FREQUENCIES.items() if times != "0"},
    "daily": ("360", "365", "1D", "täglich"),
    "continuous": ("continuously", "stetig"),
}
AMORTISATIONS: Words = {
    "bullet": ("endfällig",),
    "linear": ("Ratentilgung",),
    "annuity": ("Annuität",),
}
ROLLS: Words = {
    "unadjusted": (),
    "following": ("F",),
    "modified_following": ("MF", "mod following"),
    "preceding": ("P",),
    "modified_preceding": ("MP", "mod preceding"),
}
OPTION_TYPES: Words = {"payer": ("pay",), "receiver": ("receive",), "call": (), "put": ()}
EXERCISES: Words = {"european": (), "bermudan": ("bermuda",)}
INDICES: Words = {
    "term": (),
    "overnight": ("ON", "OIS"),
    "SOFR": ("USD-SOFR",),
    "EFFR": ("Fed Funds", "USD-Federal Funds"),
    "ESTR": ("€STR", "ESTER", "EuroSTR", "EUR-ESTR", "EUR-EuroSTR"),
    "SONIA": ("GBP-SONIA",),
    "SARON": ("CHF-SARON",),
    "TONA": ("TONAR", "JPY-TONA"),
    "CORRA": ("CAD-CORRA",),
} | {
    f"EURIBOR-{tenor}": (f"{tenor} Euribor", f"EUR-EURIBOR-{tenor}", *more)
    for tenor, *more in (("1M",), ("3M",), ("6M",), ("12M", "EURIBOR-1Y", "1Y Euribor"))
}
ROLL_DAYS: Words = dict.fromkeys(map(str, range(1, 32)), ()) | {
    "EOM": ("end of month", "month end", "Ultimo"),
    "IMM": (),
}
BOND_CONVENTIONS: Words = {
    "UST": ("US Treasury",),
    "US_CORPORATE": (),
    "BUND": (),
    "GILT": (),
    "CANADA": (),
    "JGB": (),
    "SAGB": (),
    "ASX": ("SFE",),
}
SIDES: Words = {
    "asset": ("long", "bought", "buy", "receiver", "receive", "Aktiv", "Aktiva", "A"),
    "liability": ("short", "sold", "sell", "payer", "pay", "Passiv", "Passiva", "P"),
}
AVERAGINGS: Words = {"compounded": ("compound",), "simple": ("average", "averaged", "arithmetic")}
NO_OR_YES: Words = {"no": ("false", "N", "0", "nein"), "yes": ("true", "Y", "1", "ja", "J")}
EXCHANGES: Words = {
    "none": NO_OR_YES["no"] + ("no",),
    "final": (),
    "both": NO_OR_YES["yes"] + ("yes",),
}
UNDERLYINGS: Words = {"rate_future": (), "bond_future": ()}


def word_key(text: str) -> str:
    """Return a word without case, spaces and punctuation, or a number without a final `.0`."""
    if re.fullmatch(r"[-+.,\d]+", text):
        return re.sub(r"[.,]0{1,2}$", "", text)
    return re.sub(r"[\W_]", "", text.casefold()).replace("actual", "act")


def speller(words: Words) -> Callable[[str], str]:
    """Return a function that maps any spelling of a word to its canonical value.

    An unknown word is returned unchanged, so that the schema rejects it.
    """
    known = {word_key(other): word for word, others in words.items() for other in (word, *others)}
    return lambda text: known.get(word_key(text), text)


def rate_steps(text: str) -> str:
    """Return rates with slashes and decimal points: 0,5 % / 0,75 % becomes 0.5/0.75."""
    return re.sub(r"[;|]", "/", re.sub(r"[\s%]", "", text)).replace(",", ".").strip("/")


def desk_path(text: str) -> str:
    """Return a desk's name as it is stored, with each level trimmed and slashes between them."""
    path = "/".join(" ".join(segment.split()) for segment in text.split("/"))
    return "TOTAL" if path.upper() == "TOTAL" else path
