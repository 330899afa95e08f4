from pathlib import Path

import pytest
from zinsrisk.inputs.file_contents import FileRefused
from zinsrisk.inputs.formats.file_names import is_input_file
from zinsrisk.inputs.readers.files import guess_kind, reading_digest
from zinsrisk.inputs.readers.reference import reference


def test_lock_files_and_downloads_under_way_are_no_input():
    others = [
        "~$b.xlsx",
        ".~lock.b.csv#",
        ".DS_Store",
        "b.csv.part",
        "b.TMP",
        "Thumbs.db",
        "README",
    ]
    names = [*others, "b.csv.crdownload", "desktop.ini", "book.csv", "Portfolio.XLSX", "export"]
    assert [name for name in names if is_input_file(Path("inbox", name))] == names[-3:]


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("date,3M,10Y", "curves"),
        ("date,tenor,rate_pct", "curves"),
        ("date,maturity,currency,rate", "curves"),
        ("date,tenor,volatility", "volatilities"),
        ("date,rate_pct", "fixings"),
        ("date,USD", "fx"),
        ("date,currency,rate", "fx"),
        ("as_of,position_id,desk", "positions"),
        ("As Of Date,CUSIP", "positions"),
        ("desk,measure,limit,currency", "limits"),
        ("date,desk,pnl", "pnl"),
    ],
)
def test_the_header_tells_the_kind(saved, settings_with, header, kind):
    settings = settings_with('[sources.fed]\ncolumns = { CUSIP = "position_id" }')
    assert guess_kind(saved(f"{header}\n"), settings) == kind


def test_a_file_of_no_kind_is_refused(saved, settings_with, tmp_path):
    with pytest.raises(FileRefused, match="no header"):
        guess_kind(saved("a,b\nc,d\n"), settings_with())
    with pytest.raises(FileRefused, match="no such file"):
        guess_kind(tmp_path / "absent.csv", settings_with())


@pytest.mark.parametrize(
    ("toml", "changed"),
    [
        ('[files]\ndate_order = "day_first"', {"UST", "NEW", "", "loans"}),
        ('[files]\ndefaults = { desk = "A" }', {"", "loans"}),
        ('[sources.default]\ndecimal_separator = ","', {""}),
        ("[sources.loans]\nmax_age_days = 31\n[zp]\nseed = 1", set()),
        ('[curves.NEW]\ncurrency = "EUR"\nquote = "zero"\ncompounding = "annual"', {"NEW"}),
    ],
)
def test_the_digest_follows_just_the_settings_that_matter(settings_with, toml, changed):
    def digest(name, toml=""):
        return reading_digest(
            "curves" if name.isupper() else "positions", name, settings_with(toml)
        )

    assert {n for n in ("UST", "NEW", "", "loans") if digest(n) != digest(n, toml)} == changed


def test_the_reference_is_current():
    page = Path(__file__).parents[3] / "docs/reference/columns.md"
    assert page.read_text(encoding="utf-8") == reference()
