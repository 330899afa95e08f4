"""Banks' exports through `side`, `compute` and `where`, and the draft of such a mapping."""

import tomllib
from datetime import date
from pathlib import Path

import pytest
from zinsrisk.inputs.file_contents import FileRefused
from zinsrisk.inputs.inbox.inspection import inspect_file
from zinsrisk.inputs.inbox.suggestions import suggestion

EXPORTS = Path(__file__).parents[1] / "exports"
CURVES = 'reporting_currency = "EUR"\n' + "".join(
    f'[curves.{name}]\ncurrency = "{name}"\nquote = "zero"\ncompounding = "annual"\n'
    for name in ("EUR", "USD", "GBP")
)
USUAL = """[files.defaults]
as_of = "2025-03-12"
desk = "Bank"
type = "loan"
currency = "EUR"
frequency = 1
day_count = "30E/360"
maturity_date = "2030-01-01"
rate_pct = 3
[sources.default]
"""


@pytest.fixture
def load(tmp_path):
    def of(content, mapping="", usual=USUAL):
        (tmp_path / "zinsrisk.toml").write_text(CURVES + usual + mapping)
        path = content if isinstance(content, Path) else tmp_path / "export.csv"
        if path is not content:
            path.write_text(content)
        return inspect_file(path, tmp_path, "positions")[1]

    return of


def by_draft(load, path):
    draft = suggestion(path, Path(), None, None).replace("YYYY-MM-DD", "2025-03-12")
    loaded = load(path, draft, "")
    assert loaded.rejected.is_empty(), loaded.rejected.rows()
    return loaded.rows


def checks(loaded):
    return {warning.check: warning for warning in loaded.notes.warnings}


def test_a_footer_in_quotes(load):
    assert load(EXPORTS / "footer-in-quotes.csv").rows["position_id"].to_list() == ["A1", "A2"]


def test_deposits_exported_as_positive_amounts(load):
    path = EXPORTS / "alm-deposits.csv"
    assert by_draft(load, path)["position_id", "notional", "rate_pct"].row(0) == (
        "T1",
        -40_000,
        pytest.approx(2.1),
    )
    unmapped = load(
        path, 'defaults = { type = "deposit" }\ncolumns = { instrument_id = "position_id" }'
    )
    assert checks(unmapped)["one_sided"].message.endswith("T1, T2, T3, T4")


def test_months_between_payments(load):
    assert by_draft(load, EXPORTS / "alm-months.csv")["frequency"].to_list() == [1, 12, 2, 4]


def test_a_start_and_a_term_with_an_id_that_has_no_name(load):
    rows = by_draft(load, EXPORTS / "loan-tape.csv")
    assert rows["position_id", "maturity_date"].row(0) == ("1", date(2028, 1, 1))
    by_sql = """[sources.default.compute]
maturity_date = "strptime(issue_month, '%b-%y') + to_months(term)"
notional = "balance"
"""
    rows = load(EXPORTS / "loan-tape.csv", by_sql).rows
    assert rows["position_id", "maturity_date"].row(0) == ("2", date(2028, 1, 1))


def test_the_coupon_in_the_name(load):
    rows = by_draft(load, EXPORTS / "coupon-in-name.csv")
    assert rows["rate_pct", "notional"].rows() == [
        (3.25, 21000.5e6),
        (1.375, 18e9),
        (4.5, 9500.25e6),
    ]
    assert rows["as_of"].unique().item() == date(2025, 3, 12)


def test_a_swaps_rate_in_one_of_two_columns(load):
    rows = by_draft(load, EXPORTS / "swap-two-legs.csv")
    assert rows["notional", "rate_pct"].rows()[:2] == [
        (-4e6, pytest.approx(2.2)),
        (1.5e6, pytest.approx(2.6)),
    ]


def test_the_list_of_gilts(load, real_data):
    mapping = """where = "column2 LIKE 'GB%' AND column1 NOT ILIKE '%linked%'"
columns = { "ISIN Code" = "position_id", "Redemption Date" = "maturity_date" }
defaults = { type = "bond", currency = "GBP", convention = "GILT", desk = "Gilts" }
[sources.default.compute]
rate_pct = 'leading_number("Conventional Gilts")'
notional = '"Total Amount in Issue (£ million nominal)" * 1e6'
"""
    loaded = load(real_data / "more/dmo-gilts-in-issue.xlsx", mapping, "[sources.default]\n")
    assert (len(loaded.rows), len(loaded.rejected)) == (67, 0)
    assert loaded.rows["rate_pct"].to_list()[:5] == [0.25, 5, 0.625, 2, 3.5]
    assert loaded.rows["as_of", "notional"].row(0) == (
        date(2025, 1, 30),
        pytest.approx(36_531_653_000),
    )


def test_the_draft_for_a_german_export_takes_no_instalment_for_a_rate(tmp_path):
    (tmp_path / "Bestand.csv").write_text(
        "Stichtag;Kontonummer;Aktiv/Passiv;Währung;Ursprungsbetrag;Saldo;Rate;Zinssatz;Laufzeitende;Marge\n"
        + "".join(
            f"31.03.2022;00{n};A;EUR;9.000,00;8.000,00;150,60;1,930;31.08.203{n};1,90\n"
            for n in range(4)
        )
    )
    draft = tomllib.loads(suggestion(tmp_path / "Bestand.csv", Path(), None, None))["sources"][
        "default"
    ]
    expected = {"Kontonummer": "position_id", "Aktiv/Passiv": "side", "Saldo": "notional"}
    assert (expected | {"Laufzeitende": "maturity_date"}).items() <= draft["columns"].items()
    assert draft["columns"].get("Rate") != "rate_pct"
    assert draft["compute"] == {"margin_bp": '"Marge" * 100'}


def test_side_gives_the_sign(load):
    loaded = load("id,side,notional\n1,Aktiv,5\n2,P,5\n3,payer,-5\n4,long,-5\n5,,-5\n6,left,5\n")
    assert loaded.rows["notional"].to_list() == [5, -5, -5, -5]
    assert loaded.rejected["line", "column"].rows() == [(5, "notional"), (7, "side")]


def test_a_column_that_only_shares_a_new_name_is_ignored_as_before(load):
    loaded = load(
        "id,notional,side,convention\n1,5,client,Modified Following\n2,5,house,Following\n"
    )
    assert (len(loaded.rows), len(loaded.rejected)) == (2, 0)
    assert "'side'" in checks(loaded)["ignored_columns"].message


def test_expressions_see_numbers_and_dates_in_the_files_own_spelling(load):
    text = (
        "Konto;Status;Saldo;Marge;Bindung;Ende\n007;open;1.234,50;1,90;01.02.2030;01.02.2040\n"
        "008;closed;x;1,10;;\n009;open;2.000;0,5;;03.04.2035\n010;;1;1;;\n"
    )
    mapping = """where = "Status <> 'closed'"
[sources.default.compute]
position_id = "'K' || Konto"
notional = "-saldo"
spread_bp = "Marge * 100"
maturity_date = "coalesce(Bindung, Ende)"
product = "text.Marge"
"""
    loaded = load(text, mapping)
    assert loaded.rows[
        "position_id", "notional", "spread_bp", "maturity_date", "product"
    ].rows() == [
        ("K007", -1234.5, 190, date(2030, 2, 1), "1,90"),
        ("K009", -2000, 50, date(2035, 4, 3), "0,5"),
    ]
    assert checks(loaded)["left_out"].message == (
        "sources.default.where leaves out 2 of 4 rows, first line 3; 1 of them because a cell of "
        "the condition is empty"
    )
    assert "ignored_columns" not in checks(loaded)


def test_a_row_on_which_an_expression_fails_is_rejected(load):
    text = (
        "id,size,parts,note\n1,10,2,4\n2,10,0,4\n3,ten,2,4\n4,10,2,\n5,10,5,x\n6,10,1,y\n7,10,1,z\n"
    )
    loaded = load(text, 'compute = { notional = "size / parts", spread_bp = "text.note::DOUBLE" }')
    assert loaded.rows["notional", "spread_bp"].rows() == [(5, 4), (5, None)]
    assert loaded.rejected["line", "reason"].rows()[:3] == [
        (3, "sources.default.compute.notional fails on this row"),
        (
            4,
            "sources.default.compute.notional needs 'size', and this is no number; "
            "text.size is the cell as it is written",
        ),
        (6, "sources.default.compute.spread_bp fails on this row"),
    ]


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("size +", "is not an SQL expression"),
        ("sise * 2", "no column 'sise'; is it 'size'"),
        ("size / sum(size)", "its own row and nothing else"),
        ("lag(size) OVER ()", "its own row and nothing else"),
        ("(SELECT max(size) FROM file)", "its own row and nothing else"),
        ("(SELECT size FROM read_csv('export.csv'))", "its own row and nothing else"),
        ("size FROM read_csv('export.csv')", "must be one expression"),
        ("size) FROM file; SELECT (1", "is not an SQL expression"),
        ("size, 2", "must be one expression"),
        ("random()", "its own row and nothing else"),
        ("year(today())", "its own row and nothing else"),
        ("year(current_date)", "no column 'current_date'"),
        ("size * name", '"name" is text'),
        ("twice(size)", "twice does not exist"),
        ("[size]", "must give a number, a date or a text"),
    ],
)
def test_an_error_in_an_expression_names_the_setting(load, sql, cause):
    with pytest.raises(FileRefused, match=f"setting sources.default.compute.notional: .*{cause}"):
        load("id,size,name\n1,5,a\n", f'compute = {{ notional = "{sql}" }}')


def test_a_rate_beside_a_zinssatz_is_the_instalment(load):
    loaded = load("id;notional;Rate;Zinssatz\n1;5000;150,60;1,93\n")
    assert loaded.rows["rate_pct"].item() == 1.93
    assert "'Rate' is ignored" in checks(loaded)["ignored_terms"].message


def test_other_columns_settle_a_doubtful_number(load):
    assert load("id;notional;Ursprung\n1;95,754;534.942,30\n").rows["notional"].item() == 95.754


def test_an_ignored_column_that_may_change_the_value_names_its_positions(load):
    text = "id,notional,balloon,payment_lag,branch\nA,5,0,,x\nB,5,3,,x\nC,5,,2,x\n"
    said = [
        (of.desk, of.message[:9], of.message[-3:])
        for of in load(text).notes.warnings
        if of.check == "ignored_terms"
    ]
    assert said == [("Bank", "'balloon'", ": B"), ("Bank", "'payment_", ": C")]
    assert "ignored_terms" not in checks(load(text, 'columns = { balloon = "", payment_lag = "" }'))


@pytest.mark.parametrize(
    ("kind", "column", "usual", "wrong"),
    [
        ("loan", "rate_pct", (1.5, 1.93, 2.4, 3.1, 0.9), 19.3),
        ("loan", "rate_pct", (), 150.6),
        ("bond", "price", (95.7, 101, 88, 97, 99), 9.5754),
        ("bond", "spread_bp", (80, 120, 95, 60, 210), 9500),
        ("floater", "margin_bp", (190, 135, 110, 160, 120), 1.9),
        ("floater", "margin_bp", (), 1.9),
    ],
)
def test_a_number_far_from_its_peers(load, kind, column, usual, wrong):
    def book(values):
        rows = "".join(f"P{n},{kind},5,{value}\n" for n, value in enumerate(values))
        return checks(load(f"id,type,notional,{column}\n{rows}"))

    warning = book([wrong, *usual])["outlier"]
    assert (warning.desk, warning.message.split(": ")[-1].split(" ")[0]) == ("Bank", "P0")
    assert "P1" not in warning.message
    assert not usual or "outlier" not in book(usual)


def test_a_maturity_mistyped_into_the_past(load):
    loaded = load("id,notional,maturity\nA,5,2023-05-01\nB,0,2023-05-01\nC,5,2025-03-12\n")
    assert checks(loaded)["past_maturity"].message.endswith("valued at zero: A")
