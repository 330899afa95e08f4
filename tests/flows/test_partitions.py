"""A folder of Parquet files for each date is one delivery of positions."""

import io
import json
import os
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import duckdb
import polars as pl
import pytest
from markets import TODAY
from workspaces import DAYS, POSITION_HEADER, Workspace, bond_row, zinsrisk

pytestmark = pytest.mark.usefixtures("prefect_url")
FOLDER = f"core/as_of={TODAY}"
DELIVERY = f"inbox/positions/{FOLDER}"


@pytest.fixture
def bank(tmp_path):
    return Workspace(tmp_path / "bank").with_curve()


def bonds(*rows, without=("as_of",)):
    text = "\n".join([POSITION_HEADER, *(bond_row(*row) for row in rows)])
    types = {"position_id": pl.String}
    return pl.read_csv(io.StringIO(text), schema_overrides=types, try_parse_dates=True).drop(
        without
    )


def write(bank, path, content):
    target = bank.write(f"positions/{path}", "")
    written = target.stat().st_mtime
    target.write_bytes(content) if isinstance(content, bytes) else content.write_parquet(target)
    os.utime(target, (written, written))
    return target


def book(bank, as_of=TODAY):
    query = "SELECT desk, position_id, notional FROM position_risk WHERE as_of = ? ORDER BY ALL"
    return bank.rows(query, as_of)


def checked(bank, path):
    return json.loads(bank("check", bank.path / path, "--format", "json").out)


def test_a_late_part_and_a_rewritten_date_replace_the_whole_delivery(bank):
    write(bank, f"{FOLDER}/part-0.parquet", bonds(("007", "A", 1e6), ("2", "B", 2e6)))
    for marker in ("core/_SUCCESS", f"{FOLDER}/.part-0.parquet.crc", "core/_common_metadata"):
        write(bank, marker, b"\0")
    assert "Skipped" not in bank.run().out
    [first_run] = bank.rows("SELECT run_id FROM runs")

    write(bank, f"{FOLDER}/part-1.parquet", bonds(("3", "A", 3e6)))
    bank.run()
    assert book(bank) == [("A", "007", 1e6), ("A", "3", 3e6), ("B", "2", 2e6)]

    shutil.rmtree(bank.path / DELIVERY)
    write(bank, f"{FOLDER}/data_0.parquet", bonds(("3", "A", 4e6), ("2", "B", 2e6)))
    assert bank("recompute").status == 0
    assert book(bank) == [("A", "3", 4e6), ("B", "2", 2e6)]
    assert bank.rows("SELECT DISTINCT file, name FROM input_files WHERE kind = 'positions'") == [
        (DELIVERY, "core")
    ]

    (bank.path / DELIVERY / "data_0.parquet").rename(bank.path / DELIVERY / "other.parquet")
    assert "No result is outdated" in bank("recompute").out
    assert f"withdraw {DELIVERY}\n" in bank("withdraw", f"{DELIVERY}/other.parquet").err
    for _ in range(2):
        assert bank("withdraw", DELIVERY).status == 0
    assert "rename one of its parts" in bank("recompute").out
    assert len(book(bank)) == 3
    shutil.rmtree(bank.path / "inbox")
    assert bank("replay", "--run", *first_run).status == 0


def test_one_bad_part_refuses_the_date_until_it_is_mended(bank):
    write(bank, f"core/as_of={DAYS[-2]}/part-0.parquet", bonds(("old", "A")))
    write(bank, f"{FOLDER}/part-0.parquet", bonds(("1", "A")))
    whole = write(bank, f"{FOLDER}/part-1.parquet", bonds(("2", "A"))).read_bytes()
    write(bank, f"{FOLDER}/part-1.parquet", whole[:-20])
    assert "part-1.parquet: a half-copied" in bank.run("--date", TODAY, status=3).out
    assert book(bank) == [("A", "old", 1e6)]
    assert not bank.value("SELECT bool_or(is_complete) FROM desk_risk")
    write(bank, f"{FOLDER}/part-1.parquet", whole)
    bank.run()
    assert book(bank) == [("A", "1", 1e6), ("A", "2", 1e6)]
    assert bank.rows("FROM rejected_rows") == []


def test_a_backfill_of_duckdbs_partitions_equals_one_of_a_csv_file(bank, tmp_path):
    rows = [
        bond_row(f"00{n}", desk, 1e6 * (n + (day == DAYS[-1])), as_of=day)
        for day in DAYS[-4:]
        for n, desk in enumerate(("Rates/Swaps", "Rates/Swaps", "Öl & Gas"), 1)
    ]
    plain = Workspace(tmp_path / "plain").with_curve()
    source = plain.positions(*rows)
    duckdb.sql(
        f"""COPY (FROM read_csv('{source}', types = {{position_id: 'VARCHAR'}}))
        TO '{bank.path}/inbox/positions' (FORMAT parquet, PARTITION_BY (desk, as_of))"""
    )
    for workspace in (plain, bank):
        assert workspace("backfill", "--from", DAYS[-4], "--to", TODAY).status == 0
    for view in ("desk_risk", "pnl_history", "warnings"):
        query = f"SELECT * EXCLUDE (run_id) FROM {view} ORDER BY ALL"
        assert bank.rows(query) == [pytest.approx(row) for row in plain.rows(query)]
    assert len(book(bank)) == 3
    assert bank.rows("SELECT file, name FROM input_files WHERE kind = 'positions' ORDER BY 1") == [
        (f"inbox/positions/as_of={day}", "") for day in DAYS[-4:]
    ]
    assert len(checked(bank, "inbox/positions")["rows"]) == 12


def test_a_repeated_id_is_rejected_and_names_its_part(bank):
    write(bank, f"{FOLDER}/part-10.parquet", bonds(("3", "A"), ("1", "A", 5e6), ("1", "B")))
    write(bank, f"{FOLDER}/part-2.parquet", bonds(("1", "A"), ("2", "A")))
    write(bank, f"{FOLDER}/part-3.parquet", bonds(("1", "A")).clear())
    bank.run(status=3)
    [(file, line, reason)] = bank.rows("SELECT file, line, reason FROM rejected_rows")
    assert (file, line) == (DELIVERY, 4)
    assert "must be unique" in reason and "part-10.parquet, which holds lines 3 to 5" in reason
    assert bank.rows("SELECT desk FROM desk_risk WHERE is_complete") == [("B",)]


def test_a_mapping_sees_the_keys_and_the_date(bank):
    bank.settings(
        """[sources.core]
        where = "entity = 'DE'"
        columns = { Buch = "desk", Nominal = "notional" }
        compute = { maturity_date = "as_of + 365" }"""
    )
    rows = bonds(("1", "A"), without=("as_of", "desk", "maturity_date"))
    for entity in ("DE", "LU"):
        write(
            bank,
            f"core/entity={entity}/as_of={TODAY}/Buch=7/0",
            rows.rename({"notional": "Nominal"}),
        )
    [row] = checked(bank, "inbox/positions/core")["rows"]
    assert (row["as_of"], row["desk"], row["notional"]) == (str(TODAY), "7", 1e6)
    assert row["maturity_date"] == str(TODAY.replace(year=TODAY.year + 1))
    bank.run()
    assert book(bank) == [("7", "1", 1e6)]


def test_check_takes_a_source_a_date_or_a_part_and_warns_by_date(bank):
    write(bank, f"core/as_of={DAYS[-2]}/part-0.parquet", bonds(("1", "A")))
    write(bank, f"core/as_of={DAYS[-2]}/_SUCCESS", b"")
    write(bank, f"{FOLDER}/part-0.parquet", bonds(("1", "A")).with_columns(spread_bp=50))
    write(bank, f"{FOLDER}/part-1.parquet", bonds(("2", "A")))
    write(bank, f"core/_temporary/0/as_of={TODAY}/part-2.parquet", bonds(("3", "A")))
    paths = "inbox/positions/core", DELIVERY, f"{DELIVERY}/part-1.parquet"
    assert [len(checked(bank, path)["rows"]) for path in paths] == [3, 2, 1]
    lacking, unmarked = checked(bank, paths[0])["warnings"][:2]
    assert re.search(f"as_of={TODAY}: .*part-1.parquet lacks columns.*spread_bp", lacking)
    assert "no file _SUCCESS" in unmarked
    assert "[sources.core]" in bank("check", bank.path / paths[0], "--suggest").out
    assert "it lies in _temporary" in bank.run().out
    assert len(book(bank)) == 2
    assert "holds none like" in bank("check", bank.path / "inbox/curves").err


@pytest.mark.parametrize(
    ("path", "content", "message"),
    [
        (f"{FOLDER}/part-1.parquet", b"", "part-1.parquet: "),
        (f"{FOLDER}/part-1.parquet", b"PAR1 damaged PAR1", "part-1.parquet: damaged"),
        (f"{FOLDER}/more.csv", b"a,b\n", "more.csv: is no Parquet file"),
        (f"{FOLDER}/part-1.parquet.tmp", b"PAR1", "part-1.parquet.tmp is still being written"),
        (f"{FOLDER}/_temporary/0/part-1.parquet", b"PAR1", "is still being written"),
        (f"{FOLDER}/desk=B/part-1.parquet", bonds(("2", "A")), "its folder says 'B'"),
        ("core/as_of=latest/part-0.parquet", bonds(("2", "A")), "name holds no date"),
        (f"core/as_of={DAYS[0]}/0.parquet", bonds(("2", "A"), without=()), f"is dated {TODAY}"),
        (f"core/as_of={DAYS[0]}/0.parquet", bonds(("2", "A")).clear(), "none of its files has"),
    ],
)
def test_a_doubtful_date_is_refused(bank, path, content, message):
    write(bank, f"{FOLDER}/part-0.parquet", bonds(("1", "A")))
    write(bank, path, content)
    result = zinsrisk("check", bank.path / "inbox/positions/core")
    assert result.status == 1 and message in result.err


def test_parts_that_were_loaded_one_by_one_do_not_count_twice(bank, monkeypatch):
    for n in range(2):
        write(bank, f"{FOLDER}/part-{n}.parquet", bonds((str(n), "A"), without=()))
    with monkeypatch.context() as as_in_0_2:
        as_in_0_2.setattr("zinsrisk.inputs.inbox.listing.find_partitions", lambda *_: {})
        bank.run()
    write(bank, f"core/as_of={DAYS[-2]}/part-0.parquet", bonds(("1", "A")))
    assert bank("backfill", "--from", DAYS[-2], "--to", TODAY).status == 0
    assert [len(book(bank, day)) for day in DAYS[-2:]] == [1, 2]
    assert bank.rows("FROM rejected_rows") == []


def test_the_documented_flow_pulls_positions_from_a_database_and_runs_the_night(bank, tmp_path):
    page = (Path(__file__).parents[2] / "docs/guides/schedule.md").read_text()
    [code] = re.findall(r"```python\n(.*?)```", page.split("## Positions from a")[1], re.DOTALL)
    exec(code, names := {"__name__": "pull"})
    with closing(sqlite3.connect(database := tmp_path / "core.db")) as core:
        core.execute(
            "CREATE TABLE holdings (business_date, deal_no, book, ccy, nominal, maturity, coupon)"
        )
        for day, deal, held in ((DAYS[-2], "1", None), (TODAY, "007", 1), (TODAY, "008", 2)):
            row = str(day), deal, "Rates", "USD", 1e6, "2030-05-15", 4.125
            core.execute("INSERT INTO holdings VALUES (?, ?, ?, ?, ?, ?, ?)", row)
            core.commit()
            if held:
                outcome = names["pull_and_run"](str(database), str(bank.path), TODAY)
                assert outcome.is_complete and list(outcome.dates) == [TODAY]
                assert book(bank) == [("Rates", "007", 1e6), ("Rates", "008", 1e6)][:held]
    with pytest.raises(ValueError, match="has no positions"):
        names["pull_and_run"](str(database), str(bank.path), DAYS[0])
