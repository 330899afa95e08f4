"""The reasons that the readers really give are those that the German wording knows."""

import re

from workspaces import POSITION_HEADER, bond_row
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import parse_settings
from zinsrisk.report.language import translated, use_language

SETTINGS = """reporting_currency = "USD"
curves.UST = { currency = "USD", quote = "par", compounding = "semiannual" }"""


def test_everyday_rejections_are_given_in_german(tmp_path):
    rows = [
        bond_row(1, "A", maturity="15.05.2030"),
        bond_row(1, "A"),
        bond_row(2, "A", notional="many"),
        bond_row(3, "A", notional=""),
        bond_row(4, "A", maturity="soon"),
        bond_row(5, "A", rate_pct="high"),
        bond_row(6, "A", rate_pct=425),
        bond_row(7, "A").replace("bond", "share"),
    ]
    (path := tmp_path / "book.csv").write_text("\n".join([POSITION_HEADER, *rows, ""]))
    reasons = read_file(path, "positions", "", parse_settings(SETTINGS)).rejected["reason"]
    assert reasons.n_unique() == 7
    with use_language("de"):
        german = [*map(translated, reasons)]
    assert [text for text in german if re.search(r"\b(must|is|are|like|the|or)\b", text)] == []
