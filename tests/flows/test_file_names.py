"""Files and folders in the inbox may have any name that the file system allows."""

import json
import os

import fastexcel
import pytest
from batch.nights import load
from hypothesis import example, given
from hypothesis import strategies as st
from markets import TODAY
from workspaces import POSITION_HEADER, bond_row
from zinsrisk.inputs.inbox.names import path_on_disk, stored_path
from zinsrisk.inputs.readers import blocks

CP1252 = os.fsdecode("Bestände".encode("cp1252"))
NAMES = {
    CP1252: r"Best\xe4nde",
    "Bestände": "Bestände",
    r"Best\xe4nde": r"Best\x5cxe4nde",
    os.fsdecode(b"\xff\xfe\x81"): r"\xff\xfe\x81",
    **{name: name for name in ("two\nlines\x1b\x01", "<b>'\"{0}%s*?[a] ", "=1+1", "ü" * 125)},
}


@given(st.lists(st.sampled_from([b"\\", b"x", b"e4", b"5c", b"\xe4", b"\xc3", b"\xa4", b"/"])))
@example([b"\\", b"\xe4", b"\\xe4", b"\\x5c", b"\\\\x5cxe4"])
def test_the_stored_text_leads_back_to_the_bytes(pieces):
    path = b"".join(pieces).decode("utf-8", "surrogateescape")
    assert path_on_disk(stored_path(path).encode().decode()) == path


def test_a_night_loads_them_and_names_them_in_the_views_the_summary_and_the_report(workspace):
    for number, name in enumerate(NAMES):
        rows = bond_row(number, "A"), bond_row(f"bad{number}", "B", "much")
        workspace.positions(*rows, name=f"{name}.csv", header=f"{POSITION_HEADER},colour")
    workspace.positions(bond_row(1, "C"), name=f"{CP1252}\n.csv.part")
    workspace.write(f"{CP1252}/stray.csv", "text")
    result = workspace.run(status=3)
    stored = {f"inbox/positions/{name}.csv" for name in NAMES.values()}
    assert {file for (file,) in workspace.rows("SELECT file FROM rejected_rows")} == stored
    assert workspace.value("SELECT count(*) FROM position_risk") == len(NAMES)
    assert r"inbox/positions/Best\xe4nde.csv, line 3" in result.out
    assert r"Skipped inbox/positions/Best\xe4nde\n.csv.part" in result.out
    assert r"inbox/Best\xe4nde/stray.csv lies in no folder" in result.err
    assert "\x1b" not in result.out

    page = (workspace.path / f"reports/{TODAY}.html").read_text("utf-8")
    assert r"Best\xe4nde.csv" in page and "<b>'" not in page
    book = fastexcel.read_excel(workspace.path / f"reports/{TODAY}.xlsx")
    sheets = (book.load_sheet(name, header_row=None, dtypes="string") for name in book.sheet_names)
    cells = {cell for sheet in sheets for row in sheet.to_polars().rows() for cell in row}
    assert r"inbox/positions/Best\xe4nde.csv" in cells
    assert workspace.run().status == 0
    assert workspace.value("SELECT count(*) FROM input_files") == len(NAMES) + 1


@pytest.mark.parametrize("is_as_on_disk", [True, False])
def test_withdraw_takes_the_name_on_disk_or_that_in_the_views(bank, is_as_on_disk):
    file = bank.positions(bond_row(1, "A"), name=f"{CP1252}/{CP1252}.csv")
    bank.positions(bond_row(2, "A"), name="Bestände/Bestände.csv")
    load(bank)
    shown = r"inbox/positions/Best\xe4nde/Best\xe4nde.csv"
    assert f"Withdrew {shown}." in bank("withdraw", file if is_as_on_disk else shown).out
    assert load(bank).held == {"A 2": 1e6}
    assert r"Best\xe4nde.csv is not loaded" in bank("withdraw", f"{CP1252}.csv").err


@pytest.mark.parametrize("block_bytes", [200, blocks.BLOCK_BYTES])
def test_a_folder_finds_its_settings_and_a_file_its_date(bank, monkeypatch, block_bytes):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block_bytes)
    bank.settings('[sources."Bestände".defaults]\ndesk = "Mapped"')
    rows = (bond_row(number, "").partition(",")[2] for number in range(9))
    name = f"{CP1252}/{CP1252[:5]}{TODAY}.csv"
    bank.positions(*rows, name=name, header=POSITION_HEADER.removeprefix("as_of,"))
    assert set(load(bank).held) == {f"Mapped {number}" for number in range(9)}


def test_a_refusal_that_quotes_the_name_is_stored(bank):
    bank.write(f"curves/UST/quotes.{CP1252}", "tenor,rate_pct", "1Y,3")
    bank.write(f"curves/{CP1252}/quotes.csv", "date,1Y", f"{TODAY},3")
    assert [status for _, status in load(bank).files] == ["refused"] * 2


def test_check_reads_them_and_prints_valid_text(bank):
    file = bank.positions(bond_row(1, "A"), bond_row(2, "A", "much"), name=f"{CP1252}.csv")
    undated = bank.write(f"curves/UST/{CP1252}.csv", "tenor,rate_pct", "1Y,3")
    as_json, refused = bank("check", file, "--format", "json"), bank("check", undated)
    assert json.loads(as_json.out.encode())["rejected"][0]["file"].endswith(r"Best\xe4nde.csv")
    assert r"Best\xe4nde.csv: positions, 1 rows read" in bank("check", file).out
    assert (refused.status, r"Best\xe4nde.csv: no column" in refused.err) == (1, True)
    assert bank("check", file, "--suggest").out.encode()
