import re

import pytest
from workspaces import SETTINGS
from zinsrisk.inputs.settings import load_settings, parse_settings
from zinsrisk.inputs.templates.workspace import create_workspace
from zinsrisk.schemas.errors import ZinsriskError


def settings(tables="", top=""):
    return parse_settings(SETTINGS.format(top=top, tables=tables))


def test_the_defaults():
    zp, var = settings().zp, settings().var
    assert (zp.models, zp.horizon_days, zp.confidence) == (("filtered", "pca", "oberman"), 21, 0.95)
    assert (zp.scenarios, zp.seed, zp.ageing) == (10_000, 0, False)
    assert var.models == ("filtered", "historical", "delta_gamma", "delta_normal")
    assert (var.horizon_days, var.confidence) == (1, 0.99)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[zp]\nconfidense = 0.9", "line 8: zp.confidense: unknown key; did you mean confidence?"),
        ("quot = 1", "curves.UST.quot: unknown key; did you mean quote?"),
        ("[zpp]\nseed = 1", "line 7: zpp: unknown key; did you mean zp?"),
        ("[sources.loans]\nmax_age = 3", "did you mean max_age_days?"),
        ("[zp]\nconfidence = 95", "line 8: zp.confidence: Input should be less than 1"),
        ("[zp]\nscenarios = 1_000_000_000", "zp.scenarios: Input should be less than or equal to"),
        ('[var]\nmodels = ["garch"]', "var.models: list one or more of filtered, pca"),
        ('[curves.X]\ncurrency = "USD"\nquote = "zero"', "curves.X: compounding is required"),
        (
            '[curves.X]\ncurrency = "USD"\nquote = "spread"\nbase = "Y"',
            "base must name a USD curve",
        ),
        ('[schedule]\ntimezone = "Mars/Olympus"', "timezone is a name such as"),
        ("[zp\nseed = 1", "line 7"),
    ],
)
def test_a_fault_is_named_with_its_place(tables, message):
    with pytest.raises(ZinsriskError, match=re.escape(message)):
        settings(tables)


def test_key_rates_are_tenors_in_rising_order():
    assert settings(top='key_rates = ["6m", "12M", "10Y"]').key_rates == ("6M", "1Y", "10Y")
    with pytest.raises(ZinsriskError, match="shortest first"):
        settings(top='key_rates = ["1Y", "3M"]')


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_as_notepad_saves_them(tmp_path, encoding):
    text = SETTINGS.format(top='title = "Köln"', tables="").replace("\n", "\r\n")
    (tmp_path / "zinsrisk.toml").write_bytes(text.encode(encoding))
    assert load_settings(tmp_path).title == "Köln"


def test_what_the_template_comments_out_is_valid_and_shows_the_defaults(tmp_path):
    create_workspace(tmp_path)
    text = (tmp_path / "zinsrisk.toml").read_text()
    uncommented = parse_settings(re.sub(r"^# (\[|\w+ = )", r"\1", text, flags=re.MULTILINE))
    assert uncommented.var.horizons_days == (1, 20)
    uncommented = uncommented.model_copy(
        update={"var": uncommented.var.model_copy(update={"further_horizons_days": ()})}
    )
    for name in ("zp", "var", "schedule", "key_rates", "max_quote_age_days"):
        assert repr(getattr(uncommented, name)) == repr(getattr(parse_settings(text), name))
    assert uncommented.sources["loans"].max_age_days == 35
