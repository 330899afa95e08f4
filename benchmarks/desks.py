"""How a night grows with the number of desks, while its positions and curves stay the same.

    python benchmarks/desks.py

It runs a whole night on 12,000 synthetic bonds and 60 curves, once on 200 desks and once on 2,000.
Each desk holds bonds on at most three of the curves, and belongs to one of ten areas.
"""

import argparse
import tempfile
from pathlib import Path

import books
import numpy as np
import polars as pl
from harness import machine, timed

CURVES, CURVES_OF_A_DESK, AREAS, CURVE_DAYS = 60, 3, 10, 1100
MOST_TIME_RATIO, MOST_MEMORY_RATIO = 3.0, 1.5
MOST_PAGE_MB = 10
_CURVE = '[curves.{}]\ncurrency = "USD"\nquote = "par"\ncompounding = "semiannual"\ndefault = {}\n'


def par_rates() -> dict[str, pl.DataFrame]:
    """Return the history of each curve: one common random walk, and a smaller one of its own."""
    generator, tenors = np.random.default_rng(0), books.TENORS
    dates = np.busday_offset(books.AS_OF, np.arange(1 - CURVE_DAYS, 1))
    common = 3.5 + 0.3 * np.log1p(list(tenors.values()))
    common = common + books.walk(generator, CURVE_DAYS, len(tenors), 0.02)
    curves = {}
    for number in range(CURVES):
        rates = common + 0.01 * number + books.walk(generator, CURVE_DAYS, len(tenors), 0.005)
        quotes = dict(zip(tenors, rates.round(4).T, strict=True))
        curves[f"C{number:02}"] = pl.DataFrame({"date": dates, **quotes})
    return curves


def bonds_on_desks(count: int, desks: int) -> pl.DataFrame:
    """Return bonds that are dealt out to the desks in turn. A desk's curves are drawn at random."""
    generator, desk = np.random.default_rng(0), np.arange(count) % desks
    curves_of_desks = generator.integers(CURVES, size=(desks, CURVES_OF_A_DESK))
    curve = curves_of_desks[desk, generator.integers(CURVES_OF_A_DESK, size=count)]
    return books.bonds(count).with_columns(
        desk=pl.Series([f"Area{number % AREAS}/Desk{number:04}" for number in desk]),
        curve=pl.Series([f"C{number:02}" for number in curve]),
    )


def write_workspace(workspace: Path, bonds: pl.DataFrame) -> None:
    settings = 'title = "Synthetic benchmark"\nreporting_currency = "USD"\n'
    for name, rates in par_rates().items():
        books.write_input(workspace, f"curves/{name}/synthetic.csv", rates)
        settings += _CURVE.format(name, "true" if name == "C00" else "false")
    (workspace / "zinsrisk.toml").write_text(settings)
    books.write_input(workspace, "positions/synthetic.csv", bonds)
    limits = {"desk": ["TOTAL", *bonds["desk"].unique().sort()], "measure": "zp", "limit": 1e12}
    books.write_input(workspace, "limits/synthetic.csv", pl.DataFrame(limits))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--bonds", type=int, default=12_000)
    parser.add_argument("--desks", type=int, nargs=2, default=(200, 2000), metavar=("FEW", "MANY"))
    parser.add_argument("--code", type=Path, help="a folder that holds another `zinsrisk`")
    arguments, nights = parser.parse_args(), []
    print(machine())
    for desks in arguments.desks:
        with tempfile.TemporaryDirectory() as folder:
            write_workspace(Path(folder), bonds_on_desks(arguments.bonds, desks))
            nights.append(night := timed("run", "--workspace", folder, code=arguments.code))
            page_mb = max(page.stat().st_size for page in Path(folder).glob("reports/*.html")) / 1e6
        print(
            f"zinsrisk run, {arguments.bonds:,} synthetic bonds on {CURVES} curves and {desks:,} "
            f"desks: {night.seconds:.1f} s ({night.cpu_seconds:.1f} s of CPU), "
            f"{night.peak_gib:.2f} GiB; page of {page_mb:.1f} MB (target: below {MOST_PAGE_MB})"
        )
    few, many = nights
    print(
        f"Ratio of times: {many.seconds / few.seconds:.2f} (target: at most {MOST_TIME_RATIO:g}); "
        f"of peak memory: {many.peak_gib / few.peak_gib:.2f} (at most {MOST_MEMORY_RATIO:g})"
    )


if __name__ == "__main__":
    main()
