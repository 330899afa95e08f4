"""Files with the same bytes, of which only two are read, give what each would give alone."""

import pytest
from zinsrisk.inputs.inbox.duplicate_files import read_repeats
from zinsrisk.inputs.inbox.listing import list_inbox
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import load_settings

SETTINGS = """reporting_currency = "USD"
curves.UST = { currency = "USD", quote = "par", compounding = "semiannual" }
"""


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("tenor,rate_pct\n3M,3.61\n1Y,3.62\n10Y,3.65\n", 9),
        ("date,3M,10Y\n2020-03-02,3.61,3.65\n", 0),
        ("tenor,rate_pct\n3M,3.61\n1Y,3.62\n10Y,3.6x\n", 0),
        ("tenor,rate_pct\n3M,0.036\n1Y,0.037\n", 0),
    ],
    ids=["dated by name", "dated inside", "a bad quote", "doubtful in the last years only"],
)
def test_only_clean_files_that_are_dated_by_their_names_are_spared_reading(tmp_path, text, count):
    (tmp_path / "zinsrisk.toml").write_text(SETTINGS)
    (folder := tmp_path / "inbox/curves/UST").mkdir(parents=True)
    for name in ("copy", *(f"eod-{year}-03-02" for year in range(2016, 2025))):
        (folder / f"{name}.csv").write_text(text)
    settings = load_settings(tmp_path)
    contents = read_repeats(dict.fromkeys(list_inbox(tmp_path)[0], "same"), settings)
    assert len(contents) == count
    for file, content in contents.items():
        alone = read_file(file.location, file.kind, file.name, settings)
        assert content.rows.equals(alone.rows) and content.rows.schema == alone.rows.schema
