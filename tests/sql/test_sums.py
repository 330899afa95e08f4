"""The manual's advice on sums, on a book in which parents hold positions of their own."""

import re
from pathlib import Path

import pytest
from workspaces import bond_row
from zinsrisk import decisions

PAGE = (Path(__file__).parents[2] / "docs/guides/sql.md").read_text()


def test_each_advised_sum_gives_the_total_and_the_sum_of_leaves_does_not(bank):
    sizes = {"Markets": 1e6, "Markets/Swaps": -2e6, "Markets/Swaps/Long": 4e6, "Markets2": 8e6}
    rows = (
        bond_row(n, desk, size, f"{2028 + 3 * n}-05-15")
        for n, (desk, size) in enumerate(sizes.items())
    )
    bank.positions(*rows)
    bank.run()
    total, markets, shares = (
        bank.rows(query)[0] for query in re.findall(r"```sql\n(.*?);", PAGE, re.DOTALL)
    )
    assert total == pytest.approx(bank.rows("SELECT sum(pv), sum(dv01) FROM position_risk")[0])
    assert markets == pytest.approx(
        bank.rows("SELECT pv, dv01 FROM desk_risk WHERE desk = 'Markets'")[0]
    )
    assert shares == pytest.approx(bank.rows("SELECT zp FROM desk_risk WHERE desk = 'TOTAL'")[0])
    own = decisions.sql(bank.path, "own_figures")
    assert dict(own["desk", "notional"].rows()) == {"TOTAL": 0} | {
        desk: abs(size) for desk, size in sizes.items()
    }
    assert own["pv"].sum() == pytest.approx(total[0])
    assert bank.value("SELECT sum(pv) FROM desk_risk WHERE is_leaf") != pytest.approx(total[0])


def test_each_query_that_the_page_names_exists():
    names = re.findall(r"\| `(\w+)` \|$", PAGE, re.MULTILINE)
    assert len(names) == 10
    assert all((Path(__file__).parents[2] / f"sql/examples/{name}.sql").is_file() for name in names)
