"""Each target for speed, as a ratio of two whole processes that are timed one after the other.

    python benchmarks/ratios.py mixed million whatif rights backfill daily-backfill ten-million

The release is taken from git. Both sides first run a small book, so that neither pays for
compiling. Version 0.2 also needs `pip install isal`.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from statistics import median

import books
import polars as pl
import savings_bank
import true_book
from harness import RELEASE, Timing, machine, timed

MILLION = 1_000_000
VERSION_0_2 = "0f306e0"
_SCRATCH = tempfile.TemporaryDirectory()
BANK = Path(_SCRATCH.name, "bank")


@cache
def release(commit: str = RELEASE) -> Path:
    folder = Path(_SCRATCH.name, commit, "zinsrisk")
    folder.mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=savings_bank.ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    night(books.write_workspace, books.mixed_book(5000), folder.parent)
    return folder.parent


def night(write: Callable[..., None], positions: pl.DataFrame, code: Path | None = None) -> Timing:
    shutil.rmtree(BANK, ignore_errors=True)
    write(BANK, positions)
    del positions
    return timed("run", "--workspace", BANK, code=code)


def say(what: str, ours: Timing, beside: str, theirs: Timing, target: float) -> None:
    print(
        f"{what}: {ours.seconds:.1f} s, {ours.peak_gib:.1f} GiB; {beside}: {theirs.seconds:.1f} s, "
        f"{theirs.peak_gib:.1f} GiB; ratio {ours.seconds / theirs.seconds:.2f}, target {target:g}",
        flush=True,
    )


@cache
def true_million() -> Timing:
    return night(true_book.write_workspace, true_book.true_book(MILLION))


def mixed() -> None:
    theirs = night(books.write_workspace, books.mixed_book(MILLION), release(VERSION_0_2))
    ours = night(books.write_workspace, books.mixed_book(MILLION))
    say("The mixed million", ours, "version 0.2", theirs, 1.5)


def million() -> None:
    theirs = night(books.write_workspace, books.mixed_book(MILLION), release())
    ours = night(books.write_workspace, books.mixed_book(MILLION))
    say("The mixed million", ours, "the release", theirs, 0.6)
    say("The true million", true_million(), "the release's mixed million", theirs, 1.5)


def ten_million() -> None:
    ours = night(true_book.write_workspace, true_book.true_book(10 * MILLION))
    say("The true ten million", ours, "the true million", true_million(), 10)


def whatif() -> None:
    """In turns: it is so short that a change in the machine's speed would else decide."""
    trades, sides = Path(_SCRATCH.name, "trades.csv"), {"ours": None, "theirs": release()}
    books.bonds(10).with_columns(position_id="new-" + pl.col("position_id")).write_csv(trades)
    for name, code in sides.items():
        books.write_workspace(BANK.with_name(name), books.mixed_book(100_000))
        timed("run", "--workspace", BANK.with_name(name), code=code)
    pairs = [
        [
            timed("whatif", trades, "--workspace", BANK.with_name(name), code=code).seconds
            for name, code in sides.items()
        ]
        for _ in range(9)
    ]
    ratios, (ours, theirs) = [a / b for a, b in pairs], map(median, zip(*pairs, strict=True))
    print(
        f"whatif on 100,000: {ours:.1f} s; the release: {theirs:.1f} s; median ratio "
        f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}), target 0.3",
        flush=True,
    )


def rights() -> None:
    plain, ours = (
        night(true_book.write_workspace, true_book.mortgages(300_000, has_rights))
        for has_rights in (False, True)
    )
    say("300,000 mortgages with rights to repay", ours, "without", plain, 2)


def savings_bank_run(*command: object, is_daily: bool = False) -> Timing:
    shutil.rmtree(BANK, ignore_errors=True)
    savings_bank.write_workspace(BANK)
    if is_daily:
        savings_bank.deliver_daily(BANK)
    return timed(*command, "--workspace", BANK)


def backfill(is_daily: bool = False) -> None:
    one = savings_bank_run("run", "--date", savings_bank.AS_OF)
    dates = "--from", savings_bank.AS_OF, "--to", savings_bank.LAST
    year = savings_bank_run("backfill", *dates, is_daily=is_daily)
    say(f"250 dates from {'250 exports' if is_daily else 'one export'}", year, "a night", one, 10)


def daily_backfill() -> None:
    backfill(is_daily=True)


TARGETS = {
    of.__name__.replace("_", "-"): of
    for of in (mixed, million, whatif, rights, backfill, daily_backfill, ten_million)
}

if __name__ == "__main__":
    if not sys.argv[1:] or set(sys.argv[1:]) - set(TARGETS):
        sys.exit(__doc__)
    print(machine(), flush=True)
    night(true_book.write_workspace, true_book.true_book(5000))
    for name in sys.argv[1:]:
        TARGETS[name]()
