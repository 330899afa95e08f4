"""Published files, as downloaded, through the whole batch."""

import re
import shutil
from collections import Counter
from datetime import date

import manual
import pytest
from batch.nights import load
from sweeps import in_sweep
from workspaces import Workspace
from zinsrisk.analytics.market.data_quality import market_warnings
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.inputs.settings import load_settings
from zinsrisk.warehouse.inputs.input_errors import InputErrors
from zinsrisk.warehouse.inputs.quotes import market_quotes
from zinsrisk.warehouse.store.database import open_history

BUND = '[curves.BUND]\ncurrency = "EUR"\nquote = "svensson"\ncompounding = "annual"'
REAL = '[curves.TIPS]\ncurrency = "USD"\nquote = "par"\ncompounding = "semiannual"\nreal = true'
TREASURY = {"curves/UST": "us/*rates[-_][12]*.csv"}
HISTORIES = {
    "H.15": ({"curves/UST": "us/FRB_H15.csv"}, "USD"),
    "US Treasury": (TREASURY, "USD"),
    "Bundesbank, with US Treasury and ECB FX": (
        TREASURY | {"curves/BUND": "euro/bundesbank-svensson/*", "fx": "euro/*.zip"},
        "EUR",
    ),
}


def deliver(bank, folder, *files):
    (bank.path / "inbox" / folder).mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copy2(file, bank.path / "inbox" / folder)


def test_the_book_of_the_fed_has_the_values_of_quantlib(
    tmp_path, prefect_url, real_data, no_reports
):
    bank = Workspace(tmp_path)
    deliver(bank, "curves/UST", real_data / "us/DGS3MO_2018.csv")
    load(bank)
    deliver(bank, "curves/UST", real_data / "us/FRB_H15.csv")
    deliver(bank, "positions", real_data / "positions/soma-book-2022-02-16.csv")
    assert bank.run("--date", "2022-02-16").err == ""
    revised = "SELECT value FROM quote_history WHERE date = ? AND tenor = '3M' ORDER BY is_current"
    assert bank.rows(revised, date(1999, 10, 1)) == [(4.98,), (4.88,)]
    desks, pv, dv01 = zip(
        *bank.rows("SELECT desk, pv, dv01 FROM desk_risk ORDER BY 1"), strict=True
    )
    assert desks == ("Bills", "Long", "Short", "TOTAL")
    assert pv == pytest.approx(
        [325_629_489_492, 2_287_968_486_229, 2_787_705_661_078, 5_401_303_636_798], rel=1e-9
    )
    assert dv01 == pytest.approx([7_711_594, 2_863_711_006, 555_787_847, 3_427_210_448], rel=1e-6)
    forecasts = """SELECT count(DISTINCT (measure, model)) FROM risk_history
        WHERE desk = 'TOTAL' AND measure IN ('zp', 'var') AND value > 0"""
    assert bank.value(forecasts) == 7

    # The same securities from the Fed's own file, beside those that are not valued.
    blocks = re.findall(r"```toml\n(.*?)```", manual.page("exports"), re.DOTALL)
    bank.settings(next(block for block in blocks if "[sources.fed" in block) + REAL)
    deliver(bank, "curves/TIPS", *real_data.glob("more/DFII*.csv"))
    deliver(bank, "positions/fed", real_data / "positions/soma-holdings-2022-02-16.csv")
    bank.run("--date", "2022-02-16", status=3)
    assert bank.value("SELECT count(*) FROM rejected_rows") == 652
    by_type = """SELECT type, count(*), sum(pv) / sum(notional) FROM position_risk
        WHERE desk = 'SOMA' AND type IN ('floater', 'inflation_bond') GROUP BY 1 ORDER BY 1"""
    floaters, linked = bank.rows(by_type)
    assert floaters[1:] == (8, pytest.approx(1, abs=0.002))
    assert linked[1] == 48 and 1.25 < linked[2] < 1.45  # Their index ratios average 1.2.
    assert (
        bank.value(
            "SELECT min(value) FROM risk_history WHERE desk = 'SOMA' AND measure = 'zp_inflation'"
        )
        > 0
    )


def test_monthly_data_is_refused(bank, real_data):
    deliver(bank, "curves/UST", real_data / "us/FRB_H15_monthly_all_series.csv")
    load(bank)
    assert "monthly" in bank.value("SELECT reason FROM rejected_rows WHERE is_whole_file")


@pytest.mark.parametrize("name", [of if of == "US Treasury" else in_sweep(of) for of in HISTORIES])
def test_on_real_histories_checks_only_warn_and_as_often_as_documented(name, tmp_path, real_data):
    folders, currency = HISTORIES[name]
    bank = Workspace(tmp_path).settings(BUND if currency == "EUR" else "")
    toml = tmp_path / "zinsrisk.toml"
    toml.write_text(toml.read_text().replace("USD", currency, 1))
    for folder, pattern in folders.items():
        deliver(bank, folder, *sorted(real_data.glob(pattern)))
    load(bank)
    assert bank.rows("FROM rejected_rows") == []
    settings = load_settings(tmp_path)
    with open_history(tmp_path) as database:
        history = MarketHistory(settings, market_quotes(database))
        warnings = InputErrors(database, settings).warnings(set())
    for day in history.days.tolist():
        warnings += market_warnings(history, day, settings.checks)
    assert not any(warning.series for warning in warnings)
    assert not any(len(curve.series.failed_days) for curve in history.curves)
    counts = Counter(warning.check for warning in warnings)
    assert counts.pop("tenor_jump") < len(history.days) / 200
    cells = len(history.days), counts.pop("spike"), counts.pop("repeated_curve", 0), counts.total()
    row = next(r for r in manual.page("operations").split("\n| ") if r.startswith(name))
    assert " | ".join(f"{cell:,}" for cell in cells) in row
