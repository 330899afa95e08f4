"""Guesses the meaning of the column names in banks' exports, in English and German."""

import re

from ..formats.grid import Grid, Row

_PRICE = r"(price|\bpx\b|kurs\b|preis\b|\bprix\b|precio|preço|prezzo|\bcorso\b|koers)"
_WITH_ACCRUED = (
    r"(dirty|\bfull|gross|invoice|\ball ?in\b|brutto|\bbrut\b|sucio|sujo|tel quel|plein"
    r"|coupon (couru )?inclus|\b(incl\w*|inkl\w*|inc|with|plus|cum|mit) "
    r"(accr|ai\b|int|coupon|stückzins|stueckzins))"
)
_DIRTY_PRICE = rf"^(?=.*{_PRICE}).*{_WITH_ACCRUED}|^(dirty|tel quel)( mid| bid| ask)?$"
_NO_MARKET_PRICE = (
    r"(purchase|\bcost|acqui|\bbook|\bissue|\borig|\btrade\b|terminat|redemption|\bcall|\bput\b"
    r"|strike|\bkauf|einstand|\bbuch|emission|rückzahlung|devisen|wechsel)"
)
_PERIOD = r"(month|quarter|week|fortnight|year)ly|annual|scheduled|regular|periodic|level"

_ABBREVIATIONS = {
    short: word
    for word, shorts in {
        "date": "dt dte",
        "maturity": "mat mty",
        "product": "prod prd",
        "balance": "bal",
        "rate": "rt rte",
        "value": "val",
        "report": "rpt",
        "coupon": "cpn",
        "customer": "cust",
        "reference": "ref",
        "margin": "mrg mgn",
        "notional": "ntl notl",
        "frequency": "frq",
        "issue": "iss",
        "effective": "eff",
    }.items()
    for short in shorts.split()
}

_MEANINGS = {
    "as_of": r"as ?of|stichtag|report(ing)? date|position date|valuation date|data date"
    r"|^date$|^datum$|(bewertungs|berichts|bestands|melde) ?(tag|datum)"
    r"|(nav|holdings?|business|cob) date",
    "position_id": r"\bid$|^(konto|account)$|kontonummer|konto ?nr|(account|acct) (no|number|nbr)"
    r"|isin|cusip"
    r"|(deal|trade|contract|loan|note) (no|number|ref)"
    r"|vertragsnummer|geschäftsnummer",
    "side": r"\bside\b|aktiv passiv|bilanzseite|asset liab|buy sell|long short|pay rec"
    r"|direction|\bdr cr\b|soll haben|debit credit",
    "desk": r"\bdesk\b|bereich|portfolio|business (unit|line)|abteilung|segment",
    "product": r"produkt|product|(security|instrument|deal|account|loan) type|geschäftsart",
    "currency": r"currency|\bccy\b|währung|waehrung|\bwhg\b",
    "redemption_price": r"redemption (price|rate|pct)|rückzahlungskurs",
    "compounding": r"\bcompound\w*( (freq\w*|periods?))?$",
    "pool_factor": r"^(pool |current |curr |paydown |mbs )?factor$",
    "gross_rate_pct": r"^(gross |g)?wac$|gross (rate|coupon)|weighted av\w* coupon",
    "first_cap_pct": r"\b(init\w*|first|1st) (\w+ ){0,2}cap\b",
    "periodic_cap_pct": r"\b(periodic|period|per|subsequent|annual|interim) (\w+ ){0,2}cap\b",
    "reset_months": r"(reset|repric\w*|rate (change|chg|adj\w*)|adjust\w*) (\w+ )?(months|mos?)\b"
    r"|months between",
    "payment_delay_days": r"\bdelay\b",
    "residual": r"balloon|residual|restschuld.|schlussrate",
    "instalment": r"instal|leistungsrate|annuität$|monatsrate|monthly payment|payment amount"
    r"|^rate$|^p (and )?i\b|^(payment|pmt|emi)$|(pmt|payment) amt|mensualit|cuota"
    rf"|({_PERIOD}) (\w+ )?((re)?payment|pmt|p (and )?i)( amount| due)?$"
    r"|(re)?payment per (month|quarter|week|year)|(quartals|jahres)rate"
    r"|^(rate|annuität|leistung) (pro|je) (monat|quartal|halbjahr)"
    r"|(monat|vierteljähr|halbjähr)liche (rate|annuität|leistung)",
    "initial_repayment_pct": r"anfangstilgung|initial repayment|tilgungssatz",
    "amortisation": r"amorti|tilgungsart|repayment (type|method)|sinking|(payment|pmt) type",
    "prepayment": r"prepay|sondertilgung",
    "notional": r"^restschuld$|saldo|balance|outstanding|nominal(?! ?(int|rate|zins|coupon))"
    r"|notional|par value|face value|principal|\bupb\b|prncp|^(par|face)$|nennwert"
    r"|amount|betrag|volumen|(orig\w*|current|curr) (face|par|bal)\b",
    "rate_steps_pct": r"zinsstaffel|step ?ups?|rate steps",
    "fixing_pct": r"fixing$|last reset rate|index (value|rate)$|current index$",
    "margin_bp": r"\bmarge\b|margin|aufschlag|quoted spread",
    "spread_bp": r"spread",
    "cap_pct": r"\bcap\b|obergrenze|ceiling|max(imum)? rate",
    "floor_pct": r"\bfloor\b|untergrenze|min(imum)? rate",
    "index": r"referenzzins|reference rate|benchmark|rate index|index (code|name|type)",
    "index_ratio": r"index ratio|inflation",
    "float_frequency": r"(float\w*|variab\w*) (freq|rhythmus)|rhythmus variabel",
    "float_day_count": r"float\w* (day ?count|basis)|zinsmethode variabel",
    "fixed_until": r"zinsbindung|fixed until|(end of )?fixed period|repricing date"
    r"|(first|1st|init\w*|next) (rate )?(change|chg|adj\w*|reset|repric\w*)( date| dt)?$",
    "reset_frequency": r"reset|zinsanpassung|(repric\w*|rate (change|chg|adj\w*)) freq",
    "frequency": r"freq|rhythmus|turnus|(zins|kupon)(termine|zahlungen|perioden)( p a$| \w+ jahr)"
    r"|anzahl (der )?(zins|kupon)(termine|zahlungen)"
    r"|(coupons|kupons|payments|zahlungen) (p a$|(per|a|pro|je|im) (year|annum|jahr))",
    "day_count": r"day ?count|zinsmethode|zinsusance|\bdcc\b|accrual (basis|method)"
    r"|^((int|interest|day) )?basis$",
    "rate_pct": r"zinssatz|nominalzins|sollzins|^zins$"
    r"|(interest|fixed|int|coupon|note|current|net|nominal|customer|client|contract|deal) rate"
    r"|^apr$|coupon$|coupon pct|kupon|^rate$",
    "dirty_price": rf"^(?!.*{_NO_MARKET_PRICE})({_DIRTY_PRICE})",
    "price": rf"^(?!.*({_NO_MARKET_PRICE}|{_WITH_ACCRUED})).*{_PRICE}|^clean$",
    "expiry_date": r"\bcall\w*|\bput\w*|kündbar|kündigung|exercise",
    "strike_pct": r"strike",
    "payment_lag_days": r"(payment|pay) (lag|delay)|\blag\b",
    "lookback_days": r"look ?back|lock ?out",
    "gearing": r"gearing|multiplier|leverage factor",
    "maturity_date": r"matur|fällig|faellig|laufzeitende|redemption( date|$)|end date"
    r"|^ende?$|zahlungstermin|(?<!first )(?<!next )(?<!last )payment date",
    "start_date": r"start|open(ing)? date|valuta|issue (date|month)|originat|effective date"
    r"|beginn|(value|note) date",
    "term_months": r"^(orig\w* |loan )?term( in)?( months)?$|laufzeit( in)?( monate\w*)?$|^tenor$",
}
_WITHOUT_EFFECT = {
    *("as_of", "position_id", "desk", "product", "currency", "notional", "price"),
    *("dirty_price", "maturity_date", "start_date", "term_months"),
}
"""An extra column of one of these kinds only repeats information, so ignoring it is safe."""


def normalised_name(name: str) -> str:
    """Return a name in lower case, split into words at punctuation and at inner capitals."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("%", " pct "))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def candidate_columns(name: str) -> list[str]:
    """Return the terms that a column with this name may hold, the most likely first.

    A term is one of our columns, or a contract feature that we have no column for.
    """
    words = normalised_name(name)
    bare = re.sub(r" (pct|bps?|in \w+|p a|eur|usd)$", "", words)
    spelt = " ".join(_ABBREVIATIONS.get(word, word) for word in bare.split())
    return [
        ours
        for ours, pattern in _MEANINGS.items()
        if any(re.search(pattern, text) for text in {words, bare, spelt})
    ]


def value_changing_term(name: str) -> str | None:
    """Return the term that a column seems to hold, if ignoring it would change a valuation."""
    found = candidate_columns(name)
    return found[0] if found and found[0] not in _WITHOUT_EFFECT else None


def terms_named(row: Row) -> set[str]:
    """Return the terms of a position that a row would name if it were the header."""
    return {term for cell in row.cells if len(cell) < 80 for term in candidate_columns(cell)[:1]}


def likeliest_header(grid: Grid) -> Row:
    """Return the first of the rows that name the most terms of a position."""
    return max(grid.head[:30], key=lambda row: len(terms_named(row)))
