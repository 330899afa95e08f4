import pytest
from markets import TODAY
from workspaces import DAYS, Workspace, bond_row

pytestmark = pytest.mark.usefixtures("no_reports")
HEADER = "desk,measure,limit,lower_limit,model,bucket,tenor,currency,warn_pct,valid_from,valid_to"


def limit(desk, measure, bound, **more):
    cells = {"desk": desk, "measure": measure, "limit": bound} | more
    return ",".join(str(cells.get(name, "")) for name in HEADER.split(","))


@pytest.fixture(scope="module")
def bank(tmp_path_factory, prefect_url):
    """With the figures of one night, from which the limits are set."""
    bank = Workspace(tmp_path_factory.mktemp("limits")).with_curve()
    bank.positions(
        bond_row("A", "Rates/Long", 1e7), bond_row("B", "Rates/Short", -1e6, "2026-01-15")
    )
    bank.run()
    figure = "SELECT {} FROM desk_risk WHERE desk = ?"
    zp, dv01 = (
        bank.value(figure.format("zp"), "Rates/Long"),
        bank.value(figure.format("dv01"), "Rates/Short"),
    )
    bank.write(
        "limits/limits.csv",
        HEADER,
        limit("Rates/Long", "zp", 0.75 * zp),
        limit("Rates/Long", "zp", 1e9, model="pca"),
        limit("Rates/Short", "dv01", -dv01 / 0.9),
        limit("Rates", "dv01", 1e9, tenor="30Y"),
        limit("TOTAL", "gap", 2e6, bucket="1Y", warn_pct=40),
        limit("Rates", "gap", 2e6, lower_limit=-5e5, bucket="1Y", currency="USD"),
        limit("Rates/Long", "modified_duration", 8, lower_limit=6),
        limit("Rates/Short", "zp", 1e9, model="historical"),
        limit("Rats", "zp", 1),
        limit("TOTAL", "zpp", 1),
        limit("TOTAL", "gap", 1),
        limit("TOTAL", "gap", 1, bucket="13M"),
        limit("TOTAL", "var", 1, tenor="5Y"),
    )
    bank.result = bank.run("--date", TODAY, "--fail-on-breach", status=4)
    return bank


def check(bank, line, columns="status, utilisation_pct"):
    [row] = bank.rows(f"SELECT {columns} FROM limit_history WHERE line = ?", line)
    return row


def test_a_book_of_10m_with_a_zp_a_third_over_its_limit_must_shrink_to_7_5m(bank):
    status, factor, model = check(bank, 2, "status, scale_factor, model")
    assert (status, 1e7 * factor, model) == ("breach", pytest.approx(7.5e6), "filtered")
    assert "must shrink to 75%" in bank.result.out


def test_a_limit_picks_its_model(bank):
    query = """SELECT value FROM risk_history
        WHERE desk = 'Rates/Long' AND measure = 'zp' AND model = 'pca'"""
    assert check(bank, 3, "status, value") == ("ok", bank.value(query))


def test_a_signed_figure_is_bounded_by_its_absolute_value_or_its_lower_limit(bank):
    assert check(bank, 4) == ("warning", pytest.approx(90))
    assert check(bank, 6) == ("warning", pytest.approx(50))
    assert check(bank, 7) == ("breach", pytest.approx(200))


def test_a_key_rate_without_exposure_is_zero(bank):
    assert check(bank, 5) == ("ok", 0)


def test_a_band_is_breached_from_below_and_no_scaling_mends_a_ratio(bank):
    assert check(bank, 8, "status, scale_factor") == ("breach", None)


def test_a_limit_whose_figure_is_missing_is_incomplete(bank):
    assert check(bank, 9) == ("incomplete", None)


def test_limits_that_cannot_be_applied_are_rejected(bank):
    rejected = bank.rows('SELECT line, "column", reason FROM rejected_rows ORDER BY line')
    assert [row[:2] for row in rejected] == list(
        enumerate(["desk", "measure", "bucket", "bucket", "tenor"], 10)
    )
    assert "did you mean Rates?" in rejected[0][2]
    assert bank.run("--date", TODAY, status=3)


def test_limits_change_by_date_and_days_in_breach_count_each_spell(workspace):
    workspace.positions(bond_row("A", "Desk", maturity="10Y", as_of=DAYS[0]))
    workspace.write(
        "limits/limits.csv",
        HEADER,
        limit("Desk", "dv01", 100, valid_to=DAYS[-2]),
        limit("Desk", "dv01", 5000, valid_from=DAYS[-4], valid_to=DAYS[-4]),
    )
    assert workspace("backfill", "--from", DAYS[-6], "--to", TODAY).status == 0
    assert workspace.rows(
        "SELECT limit_value, days_in_breach FROM limit_history ORDER BY as_of"
    ) == [*((100, 1), (100, 2), (5000, 0), (100, 1), (100, 2))]


def test_an_incomplete_desk_keeps_no_limit_but_can_breach_one(workspace):
    workspace.positions(
        bond_row("A", "Desk"), bond_row("B", "Desk", "lots"), bond_row("C", "Other")
    )
    rows = (
        limit("Desk", "zp", 1e9),
        limit("Desk", "dv01", 1),
        limit("TOTAL", "zp", 1e9),
        limit("Other", "zp", 1e9),
    )
    workspace.write("limits/limits.csv", HEADER, *rows)
    workspace.run(status=3)
    statuses = workspace.rows("SELECT status FROM limit_history ORDER BY line")
    assert statuses == [("incomplete",), ("breach",), ("incomplete",), ("ok",)]


def test_a_limit_on_es_finds_the_figure_of_zp_and_its_breach_says_which(workspace):
    workspace.positions(bond_row("A", "Desk"))
    workspace.write("limits/limits.csv", "desk,measure,limit,horizon_days", "Desk,es,1,21")
    assert "Desk es (filtered, 21-day, 95%):" in workspace.run().out
    zp_es = workspace.value("SELECT zp_es FROM desk_risk WHERE desk = 'Desk'")
    assert workspace.rows("SELECT status, value FROM limit_history") == [("breach", zp_es)]


def test_what_rounding_leaves_of_a_hedge_is_no_breach_no_trial_and_no_performance(workspace):
    notionals = {"A": 1_000_000_000.1, "B": -300_000_000.07, "C": -700_000_000.03}
    workspace.positions(
        *(bond_row(name, "Desk", n, maturity="10Y", as_of=DAYS[0]) for name, n in notionals.items())
    )
    workspace.write("limits/limits.csv", HEADER, limit("Desk", "dv01", 0), limit("Desk", "zp", 0))
    assert workspace("backfill", "--from", DAYS[-4], "--to", TODAY).status == 0
    assert workspace("backtest").status == 0
    assert workspace.value("SELECT max(abs(dv01)) FROM desk_risk") > 0
    assert workspace.rows("SELECT DISTINCT status FROM limit_history") == [("ok",)]
    assert workspace.value("SELECT max(observations) FROM backtest_history") == 0
    assert workspace.value("SELECT count(*) FROM backtest_exceptions") == 0
    assert workspace.rows("SELECT DISTINCT pnl_per_zp FROM desk_performance") == [(None,)]
