"""A file as people save it gives the clean file's rows."""

import csv
import io
import random
import re
import zipfile
from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter
from sweeps import in_sweep
from zinsrisk.inputs.file_contents import FileRefused
from zinsrisk.inputs.formats import sizes
from zinsrisk.schemas.validation import REJECTIONS

CLEAN = {
    "positions": """\
as_of,position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count
2024-02-16,00123,Zinsbuch/Süd,bond,EUR,1250000.5,2031-06-30,4.125,2,ACT/ACT ICMA
2024-02-16,00124,Treasury,loan,EUR,-2500,2051-02-15,3.5,4,30E/360
2024-02-16,00125,Treasury,bill,USD,750000,2024-05-03,,,
""",
    "curves": "date,3M,1Y,10Y\n2024-02-12,3.912,,2.375\n2024-02-13,3.88,-0.45,2.39\n",
    "fixings": "date,tenor,rate_pct\n2024-02-12,3M,3.912\n2024-02-13,3M,-0.45\n",
    "volatilities": "date,1Y,5Y\n2024-02-12,95.125,88\n2024-02-13,96.5,87\n",
    "fx": "date,USD,IDR\n2024-02-12,1.077,16842.5\n2024-02-13,1.0793,16830\n",
    "limits": "desk,measure,limit,valid_to\nTOTAL,zp,2500000,2030-12-31\nSüd,var,1500.5,\n",
    "pnl": "date,desk,pnl\n2024-02-12,Süd,-12345.67\n2024-02-13,TOTAL,2500\n",
}


def typed(cell):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"-?([1-9]\d*|0)(\.\d+)?", cell) else cell or None


def table(text):
    return [list(map(typed, row)) for row in csv.reader(io.StringIO(text))]


def written(text, separator=",", number="{:.12g}".format, day="%Y-%m-%d", **options):
    def spell(cell):
        if isinstance(cell, date):
            return cell.strftime(day)
        return number(cell) if isinstance(cell, float) else cell

    out = io.StringIO()
    csv.writer(out, delimiter=separator, **options).writerows(
        map(spell, row) for row in table(text)
    )
    return out.getvalue()


def german(number):
    return f"{number:,.12g}".translate(str.maketrans(",.", ".,"))


def accounting(number):
    return f"({-number:,.12g})" if number < 0 else f"{number:,.12g}"


def workbook(**sheets):
    """Each sheet is its rows, written from B3 on; a pair is a value and its number format."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd.mm.yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows, 2):
                for c, cell in enumerate(row, 1):
                    if isinstance(cell, tuple):
                        sheet.write(r, c, cell[0], book.add_format({"num_format": cell[1]}))
                    elif cell == "#DIV/0!":
                        sheet.write_formula(r, c, "=1/0", None, cell)
                    else:
                        sheet.write(r, c, cell)
    return out.getvalue()


def parquet(text):
    header, *rows = table(text)
    out = io.BytesIO()
    pl.DataFrame(rows, schema=header, orient="row").write_parquet(out)
    return out.getvalue()


def zipped(*texts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for n, text in enumerate(texts):
            archive.writestr(f"{n}.csv", text)
    return out.getvalue()


FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "unicode text": lambda text: written(text, "\t").encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-be"),
    "german excel": lambda text: written(text, ";", german, "%d.%m.%y").encode("cp1252"),
    "decimal commas in quotes": lambda text: written(text, ",", german, "%d/%m/%Y"),
    "us accounting": lambda text: written(text, ",", accounting, "%m/%d/%Y"),
    "all quoted": lambda text: written(text, "|", day="%d-%b-%Y", quoting=csv.QUOTE_ALL),
    "old mac, sep line": lambda text: "sep=;\r" + written(text, ";", lineterminator="\r"),
    "spaces and capitals": lambda text: text.replace(",", " ,\xa0").replace("date", "DATE"),
    "spaces around quotes": lambda text: written(text, quoting=csv.QUOTE_ALL).replace(",", " , "),
    "title and footer": lambda text: f"Bank AG, Frankfurt\n\n{text}\nSource: front office\n",
    "empty rows": lambda text: text.replace("\n", ",\n,,\n \n"),
    "header repeated": lambda text: text + text.splitlines()[0],
    "xlsx": lambda text: workbook(Cover=[["Daily report"]], Data=[["Title"], *table(text)]),
    "parquet": parquet,
    "zip": zipped,
}


@pytest.mark.parametrize("kind", CLEAN)
def test_every_form_gives_the_rows_of_the_clean_file(read, kind):
    clean = read(CLEAN[kind], kind).rows.drop("line")
    assert clean.height >= 2
    for name, form in FORMS.items():
        loaded = read(form(CLEAN[kind]), kind)
        assert loaded.rejected.is_empty(), name
        assert loaded.rows.drop("line").equals(clean), name


def test_how_a_file_was_read_is_told(read):
    text = "Buch\n" + written(CLEAN["positions"], ";", german, "%d.%m.%Y") + "Summe;;;;;1\n"
    loaded = read(text.encode("cp1252"))
    assert loaded.notes.how == {
        "format": "CSV",
        "layout": "positions",
        "encoding": "cp1252",
        "separator": "semicolon",
        "decimal": "comma",
        "date order": "day first",
        "header line": "2",
        "skipped": "line 6 (Summe)",
    }
    assert [(f.check, "Süd" in f.message) for f in loaded.notes.warnings] == [("assumption", True)]


def test_another_code_page_needs_its_setting(read, refusal):
    content = "date,desk,pnl\n2024-02-12,Казна,1\n".encode("cp1251")
    assert "encoding" in refusal(content, "pnl").cause
    loaded = read(content, "pnl", toml='[files]\nencoding = "cp1251"')
    assert (loaded.rows["desk"][0], loaded.notes.warnings) == ("Казна", [])


def test_lines_are_those_of_the_file(read):
    text = 'Title\n\ndate,desk,pnl,note\n2024-02-12,A,1,"two\nlines"\n\n2024-02-13,A,x,\n'
    loaded = read(text, "pnl")
    assert (loaded.rows["line"].to_list(), loaded.rejected["line"].to_list()) == ([4], [7])


def test_a_sheet_gives_what_its_cells_show(read):
    day = datetime(2024, 2, 12, 17, 30)
    rows = [["date", "3M", "1Y", "2Y", "5Y", "10Y"]]
    rows += [[day, (0.0425, "0.00%"), (4.5, '0.0"%"'), 1.234567890123456, "3,5", "#DIV/0!"]]
    loaded = read(workbook(Sheet=rows), "curves")
    assert loaded.rows["value"].to_list() == [4.25, 4.5, 1.234567890123456, 3.5]
    assert loaded.rejected.select("line", "column", "value").rows() == [(4, "10Y", "#DIV/0!")]


def test_a_second_sheet_of_positions_is_not_dropped(refusal):
    rows = table(CLEAN["positions"])
    assert "'Bonds' and 'Loans'" in refusal(workbook(Bonds=rows, Loans=rows)).cause


@pytest.mark.parametrize("form", ["xlsx", "parquet", "zip", "all quoted", "bom"])
def test_half_a_file_is_refused(refusal, form):
    content = FORMS[form](CLEAN["positions"])
    assert re.search("[Cc]opy (it|the file) again", refusal(content[:-25]).cause)


def test_a_last_cell_that_looks_cut_is_reported(read):
    text = "date,desk,pnl\n2024-02-12,A,1500\n2024-02-13,A,2500\n2024-02-14,A,3500"
    assert read(text, "pnl").notes.warnings == []
    assert [warning.check for warning in read(text[:-2], "pnl").notes.warnings] == ["unterminated"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        ("<!DOCTYPE html><title>503</title>", "web page"),
        (CLEAN["pnl"] + "\0" * 9, "half-copied"),
        (b"\xd0\xcf\x11\xe0", "xls"),
        (zipped("a", "b"), "zip of 2 files"),
        ('date,desk,pnl\n2024-02-12,"A,1\n2024-02-13,B,2\n2024-02-14,C,3\n', "quotation mark"),
        ("2024-02-12,A,1\ndate,desk,pnl\n2024-02-13,A,2\n", "above the header"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_its_name(refusal, content, cause):
    refused = refusal(content, "pnl")
    assert cause in refused.cause
    assert str(refused).startswith(refused.file) and refused.file.endswith("input")


@pytest.mark.parametrize(
    ("unit", "form"),
    [
        ("bytes", "bom"),
        ("bytes when unpacked", "zip"),
        ("rows", "bom"),
        ("rows", "parquet"),
        ("columns", "bom"),
        ("cells", "parquet"),
        ("cells in a sheet", "xlsx"),
    ],
)
def test_each_size_has_a_limit(refusal, monkeypatch, unit, form):
    monkeypatch.setitem(sizes.MAX_SIZES, unit, 2)
    assert f"{unit}, and the limit is 2" in refusal(FORMS[form](CLEAN["positions"])).cause


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused(refusal):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("ZZ1000000", 1)
    assert "cells in a sheet" in refusal(out.getvalue(), "curves").cause


@pytest.mark.parametrize("kind", CLEAN)
@pytest.mark.parametrize("count", [40, in_sweep(1000)])
def test_fuzzed_files_end_in_rows_or_a_clear_refusal(read, kind, count):
    chance = random.Random(kind)
    scraps = [
        b",",
        b";",
        b'"',
        b"\n",
        b"\t",
        b"-",
        b".",
        b"/",
        b"%",
        b"9999",
        b"\xff",
        b"nan",
        b"e9",
    ]
    forms = [form(CLEAN[kind]) for form in FORMS.values()]
    outcomes = set()
    for _ in range(count):
        form = chance.choice(forms)
        content = bytearray(form.encode() if isinstance(form, str) else form)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(content) + 1)
            content[at : at + chance.choice([0, 0, 1, 3, 20])] = chance.choice([b"", *scraps])
        try:
            loaded = read(bytes(content), kind)
        except FileRefused as refused:
            # A library's own error is expected of damaged binary files only.
            assert refused.__cause__ is None or content[:2] in (b"PK", b"PA"), bytes(content)
            outcomes.add("refused")
            continue
        assert loaded.rejected.drop("attributes", strict=False).schema == pl.Schema(REJECTIONS)
        assert loaded.rejected["reason"].null_count() == 0
        assert all(column.is_finite().all() for column in loaded.rows.select(pl.col(pl.Float64)))
        outcomes.add("loaded")
    assert outcomes == {"loaded", "refused"}
