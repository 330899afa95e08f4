"""The manual's savings bank with its whole synthetic export, on a longer synthetic market."""

import lzma
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from books import walk, write_input

ROOT, AS_OF, DATES = Path(__file__).resolve().parents[1], date(2022, 3, 31), 250
LAST = np.busday_offset(AS_OF, DATES - 1).item()
_DAYS = 3500


def write_workspace(workspace: Path) -> None:
    """The market goes on for a year after the export, which serves each of those dates."""
    shutil.copytree(ROOT / "docs/savings-bank", workspace)
    export = (ROOT / "tests/flows/savings-bank/Bestand.csv.xz").read_bytes()
    (workspace / "inbox/positions/core/Bestand.csv").write_bytes(lzma.decompress(export))
    generator, dates = np.random.default_rng(0), np.busday_offset(LAST, np.arange(1 - _DAYS, 1))
    for name in ("curves/BUND/synthetic.csv", "volatilities/EUR/synthetic.csv"):
        last = pl.read_csv(workspace / "inbox" / name).drop("date").tail(1)
        moves = walk(generator, _DAYS, last.width, 0.004)
        moves = np.exp(moves) * last.to_numpy() if "vol" in name else 8 * moves + last.to_numpy()
        columns = {
            of: np.full(_DAYS, last[of][0]) if of.upper().startswith("T") else values.round(5)
            for of, values in zip(last.columns, moves.T, strict=True)
        }
        write_input(workspace, name, pl.DataFrame({"date": dates, **columns}))
    settings = workspace / "zinsrisk.toml"
    text = settings.read_text("utf-8").replace(
        "[sources.flows]", "[sources.flows]\nmax_age_days = 400"
    )
    settings.write_text(text + "\n[sources.core]\nmax_age_days = 400\n", "utf-8")


def deliver_daily(workspace: Path) -> None:
    """The export again under each of the dates. Its balances stay, so the residuals must go."""
    first = workspace / "inbox/positions/core/Bestand.csv"
    rows = pl.read_csv(first.read_text("cp1252").encode(), separator=";", infer_schema=False)
    first.unlink()
    for day in np.busday_offset(AS_OF, np.arange(DATES)).tolist():
        dated = rows.drop("Restschuld ZBE").with_columns(Stichtag=pl.lit(f"{day:%d.%m.%Y}"))
        first.with_stem(f"Bestand {day}").write_text(dated.write_csv(separator=";"), "cp1252")
