"""An insurer's settings that are in the wrong unit, another currency's, or not its file's."""

import pytest
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import load_settings, parse_settings
from zinsrisk.inputs.templates.workspace import create_workspace
from zinsrisk.schemas.errors import ZinsriskError

SETTINGS = """reporting_currency = "EUR"
curves.X = {{ currency = "EUR", quote = "zero", compounding = "annual", extrapolation = {{ {} }} }}
[solvency]
{}"""
WILSON = 'method = "smith_wilson", ufr_pct = 3.3, last_liquid = "20Y"'
SMOOTHING = WILSON.replace("smith_wilson", "first_smoothing_point")


def settings(extrapolation=WILSON, solvency="", rules=2027):
    return parse_settings(SETTINGS.format(extrapolation, f"rules = {rules}\n{solvency}"))


@pytest.mark.parametrize(
    ("given", "error"),
    [
        ({"extrapolation": WILSON.replace("3.3", "0.033")}, "ufr_pct.*write 3.3 for"),
        ({"extrapolation": f"{WILSON}, adjustment_bp = -0.1"}, "adjustment_bp.*too small"),
        ({"solvency": "up_pct = { 10Y = 0.42 }"}, "up_pct.*write 42 for"),
        ({"solvency": "down_pct = { 10Y = 1 }"}, "down_pct.*too small"),
        ({"solvency": "up_bp = { 1Y = 2.14 }"}, "up_bp.*too small"),
        ({"solvency": "floor_pct = { 20Y = 0.893 }"}, "floor_pct"),
        ({"solvency": "floor_pct = { 20Y = -0.00893 }"}, "floor_pct.*too small"),
        ({"solvency": "ufr_shift_bp = 0.15"}, "ufr_shift_bp.*too small"),
        ({"solvency": "min_up_bp = 1", "rules": 2015}, "min_up_bp.*too small"),
        ({"solvency": "volatility_adjustment_bp = { EUR = 0.17 }"}, "too small"),
    ],
)
def test_a_number_in_another_unit_is_refused(given, error):
    with pytest.raises(ZinsriskError, match=error):
        settings(**given)


@pytest.mark.parametrize(
    "given",
    [
        {"extrapolation": f"{WILSON}, alpha_pct = 11"},
        {"solvency": "min_up_bp = 100"},
        {"solvency": "ufr_shift_bp = 15", "rules": 2015},
    ],
)
def test_a_key_without_effect_is_refused_even_at_its_default(given):
    with pytest.raises(ZinsriskError, match=r"belong to method|applies only with rules"):
        settings(**given)


@pytest.mark.parametrize("currency", ["GBP", "usd"])
def test_init_does_not_give_another_currency_the_euros_parameters(tmp_path, currency):
    create_workspace(tmp_path, currency, "insurer")
    with pytest.raises(ZinsriskError, match="ufr_pct"):
        load_settings(tmp_path)


@pytest.mark.parametrize(
    ("rows", "rules", "differing"),
    [
        ("LLP;20\nUFR;3,30", WILSON, []),
        ("LLP;20Y\nUFR;0,033", WILSON, []),
        ("LLP;n/a\nUFR;3,3%", WILSON, []),
        ("LLP;20\nUFR;3,45", WILSON, ["ufr_pct"]),
        ("Last liquid point;50\nUltimate forward rate;0,0345", WILSON, ["ufr_pct", "last_liquid"]),
        ("LLP;50\nFSP;20\nUFR;3,3", SMOOTHING, []),
        ("LLP;20\nFSP;30\nUFR;3,3", SMOOTHING, ["last_liquid"]),
    ],
)
def test_the_parameters_of_a_file_are_compared_with_the_settings(tmp_path, rows, rules, differing):
    path = tmp_path / "2025-03-31.csv"
    path.write_text(f"Country;Euro\n{rows}\n1;2,5\n10;2,6\n20;2,7\n")
    warnings = read_file(path, "curves", "X", settings(rules)).notes.warnings
    assert [one.message.split(" has ")[1].split()[0] for one in warnings] == differing
