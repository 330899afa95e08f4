"""Create an empty workspace."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Literal, NamedTuple

from ...schemas.errors import ZinsriskError
from ..inbox.listing import INBOX, kinds
from ..settings import SETTINGS_FILE

Institution = Literal["bank", "insurer", "fund"]
_DESKS = {"bank": "Treasury", "insurer": "Life/Assets", "fund": "Fund/Core"}
_COMMENT_COLUMN = 27


class _Curve(NamedTuple):
    name: str
    quote: str
    compounding: str


_FETCHED = {
    "USD": _Curve("UST", "par", "semiannual"),
    "EUR": _Curve("EUR_AAA", "zero", "continuous"),
}
"""The curves that `zinsrisk fetch` can fill."""
_KEY_RATES = '# key_rates = ["3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]'
_INSURER_KEY_RATES = """\
# End the key rates with last_liquid and the tenors that your curve quotes just before it.
key_rates = ["1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "18Y", "19Y", "20Y"]"""


def create_workspace(
    directory: Path, currency: str = "USD", institution: Institution = "bank"
) -> str:
    """Create a workspace's folders, its settings file and its templates; return its curve's name.

    The templates go beside the inbox, so that no run mistakes them for input.
    """
    if not re.fullmatch("[A-Z]{3}", code := currency.upper()):
        raise ZinsriskError(f"the currency '{currency}' must be three letters, like EUR")
    if (directory / SETTINGS_FILE).exists():
        raise ZinsriskError(f"{directory} is a workspace already; nothing was changed")
    curve, common = _first_curve(code, institution), files("zinsrisk.inputs.templates")
    values = {
        "currency": code,
        "institution": institution,
        "desk": _DESKS[institution],
        "curve": curve.name,
        "quote": f'quote = "{curve.quote}"'.ljust(_COMMENT_COLUMN),
        "compounding": f'compounding = "{curve.compounding}"'.ljust(_COMMENT_COLUMN),
        "month_ends": "# " * (institution == "bank"),
        "key_rates": _INSURER_KEY_RATES if institution == "insurer" else _KEY_RATES,
        "not_euro": "# " * (code != "EUR"),
        "ucits": "# " * (institution != "fund"),
    }
    texts = {
        entry.name: Template(entry.read_text("utf-8"))
        for entry in (*common.iterdir(), *(common / institution).iterdir())
        if entry.name.endswith((".csv", ".toml"))
    }
    values["tables"] = texts.pop("tables.toml").substitute(values)
    for folder in (*kinds(), f"curves/{curve.name}"):
        (directory / INBOX / folder).mkdir(parents=True, exist_ok=True)
    (directory / "templates").mkdir(exist_ok=True)
    for name, text in texts.items():
        path = directory / name if name == SETTINGS_FILE else directory / "templates" / name
        if not path.exists():
            path.write_text(text.substitute(values), "utf-8")
    return curve.name


def _first_curve(currency: str, institution: Institution) -> _Curve:
    """Return the curve to start with. Supervisors publish annually compounded zero rates."""
    if institution == "insurer":
        return _Curve("RFR", "zero", "annual")
    return _FETCHED.get(currency, _Curve(currency, "zero", "annual"))
