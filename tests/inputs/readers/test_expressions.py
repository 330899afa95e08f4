"""However deeply an expression is nested, it gives its value or a clear refusal."""

import pytest
from zinsrisk.inputs.file_contents import FileRefused

HEADER = "as_of,id,desk,type,currency,size,maturity_date,rate_pct,frequency,day_count"
FILE = f"{HEADER}\n2025-03-12,1,A,bond,USD,5,2030-03-12,3,1,30E/360\n"
NESTED = {
    "sum": lambda levels: "+".join(["size"] * levels),
    "calls": lambda levels: "abs(" * (levels - 1) + "size" + ")" * (levels - 1),
    "casts": lambda levels: "size" + "::DOUBLE" * (levels - 1),
    "cases": lambda levels: "CASE WHEN false THEN 1 ELSE " * levels + "size" + " END" * levels,
    "lists": lambda levels: "len(" + "[" * levels + "size" + "]" * levels + ")",
}


def computed(read, sql):
    return read(FILE, toml=f'[sources.default.compute]\nnotional = "{sql}"').rows["notional"].item()


@pytest.mark.parametrize(("shape", "value"), [("sum", 2500), ("calls", 5), ("casts", 5)])
def test_an_expression_may_have_500_levels(read, shape, value):
    assert computed(read, NESTED[shape](500)) == value


@pytest.mark.parametrize("levels", [501, 900, 3000])
@pytest.mark.parametrize("shape", NESTED)
def test_a_deeper_one_is_refused_with_the_setting_and_the_limit(read, shape, levels):
    with pytest.raises(FileRefused, match=r"compute\.notional: is nested more than 500 levels"):
        computed(read, NESTED[shape](levels))


def test_a_long_sum_passes_in_brackets_as_the_refusal_advises(read):
    assert computed(read, "+".join([f"({NESTED['sum'](300)})"] * 3)) == 4500


def test_a_condition_has_the_same_limit(read):
    with pytest.raises(FileRefused, match="where: is nested more than 500 levels"):
        read(FILE, toml=f'[sources.default]\nwhere = "{"NOT " * 900}size > 1"')
