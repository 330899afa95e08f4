"""Tables that mix plain tenors like 3M with titles like "Swap 5 years"."""

import pytest


def table(header):
    cells = ",".join(f"2.{n}" for n in range(1, header.count(",") + 2))
    return f"date,{header}\n2025-03-12,{cells}\n2025-03-13,{cells}\n"


def quotes(loaded):
    assert loaded.rejected.is_empty()
    return dict(loaded.rows["tenor", "value"].rows())


def checks(loaded):
    return [warning.check for warning in loaded.notes.warnings]


@pytest.mark.parametrize("kind", ["curves", "fixings"])
@pytest.mark.parametrize(
    "header",
    [
        "3M,Swap 5 years,Swap 10 years,20Y",
        "3M,USD Swap 5Y vs 6M,irs_10y,20Y",
        "3 Mo,Swap 5Y,Swap 10Y,20 Yr",
        "3M,USZERO 5Y,Rendite 10 Jahre,20Y",
    ],
)
def test_tenors_within_titles_are_read_beside_plain_ones(read, kind, header):
    loaded = read(table(header), kind, "USZERO")
    assert quotes(loaded) == {"3M": 2.1, "5Y": 2.2, "10Y": 2.3, "20Y": 2.4}
    assert "assumption" in checks(loaded)
    assert "ignored_columns" not in checks(loaded)


@pytest.mark.parametrize(
    "title",
    [
        "Swap 2 years",
        "Change 5Y",
        "Forward 5Y",
        "CDS 5Y",
        "Vol 5Y",
        "Breakeven 10Y",
        "Euribor 6M",
        "Policy rate 1W",
        "EUR Swap 5Y",
        "Bond 5Y",
    ],
)
def test_other_figures_and_repeated_tenors_stay_ignored(read, title):
    loaded = read(table(f"3M,2Y,{title}"), "curves", "USZERO")
    assert quotes(loaded) == {"3M": 2.1, "2Y": 2.2}
    assert checks(loaded) == ["ignored_columns"]


def test_a_column_that_was_added_to_the_treasurys_file_is_read(read):
    loaded = read(table("3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr,Yield 30 years"), "curves", "UST")
    assert quotes(loaded)["30Y"] == 2.9


def test_a_column_of_text_or_dates_is_no_tenor(read):
    text = "date,3M,2Y,Source 5Y,Updated on\n2025-03-12,2.1,2.2,broker,20250313\n"
    assert quotes(read(text, "curves", "USZERO")) == {"3M": 2.1, "2Y": 2.2}


@pytest.mark.parametrize(
    "pair", ["Swap 5Y,Zero 5Y", "Swap 5Y,Swap 5Y", "Swap 5Y bid,Swap 5Y ask", "Euribor 6M,Libor 6M"]
)
def test_two_titles_with_one_tenor_stay_ignored(read, pair):
    loaded = read(table(f"3M,2Y,{pair},Swap 7Y"), "curves", "USZERO")
    assert quotes(loaded) == {"3M": 2.1, "2Y": 2.2, "7Y": 2.5}
    assert "ignored_columns" in checks(loaded)


def test_the_settings_confirm_a_title_or_leave_it_out(read):
    toml = '[fixings.USZERO.files.columns]\n"Swap 5Y" = "5Y"\n"Swap 7Y" = ""'
    loaded = read(table("3M,Swap 5Y,Swap 7Y"), "fixings", "USZERO", toml)
    assert quotes(loaded) == {"3M": 2.1, "5Y": 2.2}
    assert not checks(loaded)
