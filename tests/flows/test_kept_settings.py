"""A correction changes only what was corrected: `recompute --keep-settings`."""

import tomllib

import pytest
from batch.nights import RATES, YESTERDAY, copy_of, write_quotes
from markets import TODAY
from pytest import approx
from workspaces import DAYS, POSITION_HEADER, Workspace, bond_row, zinsrisk
from zinsrisk import flows
from zinsrisk.inputs.settings import load_settings, parse_settings
from zinsrisk.tasks.planning.kept_settings import Needs, kept_text, model_differences
from zinsrisk.tasks.planning.toml_text import toml_text

SLOW_DECAY = "[estimation]\ndecay = 0.995\n"
KEEP = "[history]\nkeep_settings = true\n"
OTHER_CURVE = '[curves.{}]\ncurrency = "USD"\nquote = "zero"\ncompounding = "annual"\n'
ONE_CURVE = 'reporting_currency = "USD"\n' + OTHER_CURVE.format("UST")


def figure(bank, column="var", desk="A", as_of=YESTERDAY):
    return bank.value(f"SELECT {column} FROM desk_risk WHERE desk = ? AND as_of = ?", desk, as_of)


def exceptions(bank):
    return bank.value(
        """SELECT count(*) FROM backtest_exceptions
        WHERE desk = 'A' AND measure = 'var' AND model = 'filtered' AND kind = 'hypothetical'"""
    )


def correct_3m_quote(bank):
    bank.write("curves/UST/mended.csv", "date,3M", f"{YESTERDAY},{RATES[-2][1] + 0.01:.4f}")


def test_a_corrected_date_keeps_its_var_and_its_exception(bank):
    bank.positions(bond_row("1", "A", as_of=YESTERDAY))
    bank.run("--date", YESTERDAY)
    before, dv01 = figure(bank), figure(bank, "dv01")
    # A loss just over the VaR, and settings under which that VaR is far higher.
    write_quotes(bank, "jump.csv", {TODAY: RATES[-2] + 1.05 * before / dv01 / 100})
    bank("backfill", "--from", TODAY, "--to", TODAY)
    assert exceptions(bank) == 1
    stricter = SLOW_DECAY + "[var]\nconfidence = 0.996\n"
    bank.settings(stricter)
    correct_3m_quote(bank)
    by_default = copy_of(bank, "by default")

    said = bank("recompute", "--keep-settings").out
    assert "keep their model settings" in said
    assert "estimation.decay" in said
    assert (figure(bank), exceptions(bank)) == (approx(before, rel=1e-3), 1)
    assert bank.value("SELECT count(*) FROM runs WHERE is_current AND is_outdated") == 0
    assert bank("replay", "--date", YESTERDAY).status == 0

    assert "With --keep-settings" in by_default("recompute").out
    assert (figure(by_default) > 1.05 * before, exceptions(by_default)) == (True, 0)


def test_the_setting_is_the_default_and_the_flag_overrides_it(bank):
    def correct_book(notional):
        bank.positions(bond_row("1", "A", notional, as_of=YESTERDAY))

    correct_book(1e6)
    bank.run("--date", YESTERDAY)
    before = figure(bank)
    bank.settings(SLOW_DECAY + KEEP)
    correct_book(2e6)
    flows.recompute(bank.path)
    assert figure(bank) == approx(2 * before)
    correct_book(1e6)
    bank("recompute", "--no-keep-settings")
    assert figure(bank) != approx(before, rel=0.01)
    under_slow_decay = figure(bank)
    bank.settings()
    correct_book(3e6)
    flows.recompute(bank.path, keep_settings=True)
    assert figure(bank) == approx(3 * under_slow_decay)


def test_what_reads_the_files_or_the_correction_needs_applies_and_nothing_else(bank):
    header = f"{POSITION_HEADER},product,curve"
    loan = f"{YESTERDAY},1,A,loan,USD,1e6,2040-05-15,5,12,30E/360,mortgage,"
    bank.positions(loan, header=header)
    bank.run("--date", YESTERDAY)
    before = [figure(bank, column) for column in ("pv", "dv01", "var")]

    bank.settings(
        "default = true\n"
        + OTHER_CURVE.format("CORP")
        + OTHER_CURVE.format("UNUSED")
        + "[products.mortgage]\nprepayment_pct = 30\n"
        + "[products.Cars]\nprepayment_pct = 20\n"
        + '[files]\ncolumns = { Kontrakt = "position_id" }\n'
        + "[stress.crash]\nparallel_bp = 300\n[var]\nfurther_confidences = [0.9, 0.8]\n"
        + SLOW_DECAY
    )
    bank.with_curve("CORP", seed=1).with_curve("UNUSED", seed=2)
    bank.positions(
        loan,
        f"{bond_row('2', 'B', as_of=YESTERDAY)},,CORP",
        f"{YESTERDAY},3,C,loan,USD,1e6,2030-05-15,5,12,30E/360,cars,",
        header=header.replace("position_id", "Kontrakt"),
    )
    limits = "A,stress,1e9,crash,", "A,var,1e9,,0.9"
    bank.write("limits/limits.csv", "desk,measure,limit,scenario,confidence", *limits)
    result = bank("recompute", "--keep-settings")
    assert result.status == 0, result.out
    assert "From today's they take" in result.out
    assert [figure(bank, column) for column in ("pv", "dv01", "var")] == approx(before)
    assert all(figure(bank, "dv01", desk) for desk in "BC")
    assert bank.rows("SELECT status FROM limit_history") == [("ok",), ("ok",)]
    used = parse_settings(bank.value("SELECT settings FROM runs WHERE is_current"))
    assert (list(used.curves), list(used.products)) == (["UST", "CORP"], ["Cars"])
    assert used.var.confidences == (0.99, 0.9)


def test_a_curve_delivered_anew_is_read_as_todays_settings_describe_it(bank):
    bank.positions(bond_row("1", "A", as_of=YESTERDAY))
    bank.run("--date", YESTERDAY)
    fresh = Workspace(bank.path.with_name("fresh"))
    fresh.positions(bond_row("1", "A", as_of=YESTERDAY))
    for workspace, more in ((bank, SLOW_DECAY), (fresh, "")):
        (workspace.path / "zinsrisk.toml").write_text(ONE_CURVE + more)
        workspace.with_curve(seed=5)
    bank("recompute", "--keep-settings")
    fresh.run("--date", YESTERDAY)
    assert [figure(bank, of) for of in ("pv", "var")] == approx(
        [figure(fresh, of) for of in ("pv", "var")]
    )


def test_a_date_whose_curve_is_gone_fails_clearly_and_keeps_its_figures(bank):
    bank.positions(bond_row("1", "A", as_of=DAYS[-2]))
    bank.run("--date", YESTERDAY)
    before = figure(bank)
    bank("withdraw", "inbox/curves/UST/history.csv")
    (bank.path / "inbox/curves/UST").rename(bank.path / "inbox/curves/GOV")
    (bank.path / "zinsrisk.toml").write_text(ONE_CURVE.replace("UST", "GOV"))
    result = bank("recompute", "--keep-settings")
    assert (result.status, "their curve UST has no quotes" in result.err) == (1, True), result
    assert figure(bank) == before


def test_new_workspaces_keep_settings(tmp_path):
    from zinsrisk.inputs.synthetic import write_demo

    zinsrisk("init", tmp_path / "new")
    write_demo(tmp_path / "demo")
    assert all(load_settings(tmp_path / name).history.keep_settings for name in ("new", "demo"))


def test_a_run_of_version_0_1_keeps_the_defaults_of_its_time():
    kept = parse_settings(kept_text(ONE_CURVE, "0.1.0", ONE_CURVE, Needs()))
    assert (kept.irrbb.calibration, kept.banking.own_funds_in_value) == ("d578", True)


def test_a_further_curve_does_not_take_the_positions_that_name_none():
    today = ONE_CURVE + OTHER_CURVE.format("CORP") + "default = true\n"
    kept = kept_text(ONE_CURVE, "0.2.0", today, Needs(frozenset({("curves", "CORP")})))
    assert parse_settings(kept).default_curve("USD") == "UST"


@pytest.mark.parametrize(
    ("more", "differences"),
    [
        ('[curves.UST.files]\nunit = "bp"\n[history]\nposition_dates = 2\n# A remark', []),
        ("[estimation]\ndecay = 0.95\n", []),
        (SLOW_DECAY + "[products.x]\ncore_years = 2", ["estimation.decay", "products.x"]),
    ],
)
def test_only_model_settings_count_as_differences(more, differences):
    assert model_differences(*map(parse_settings, (ONE_CURVE, ONE_CURVE + more))) == differences


def test_written_settings_read_back_the_same():
    tables = {
        "title": 'It\'s "ä" \\ \n\t\x7f\x00 😀',
        "a.b c": {"": 1e-12, "empty": {}, "deep": {"day": TODAY, "flag": True, "big": 1e22}},
        "late": [1, 2.5, {"in line": ["x"]}],
    }
    assert tomllib.loads(toml_text(tables)) == tables
