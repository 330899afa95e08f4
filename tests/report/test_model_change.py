"""The report shows the model's part of a change on the days that have one."""

from batch.nights import YESTERDAY
from markets import TODAY
from workspaces import DAYS, bond_row
from zinsrisk.report.amounts import short_amount


def test_the_models_part_appears_only_when_it_is_not_zero(workspace):
    workspace.positions(*(bond_row("1", "A", as_of=day) for day in DAYS[-3:]))
    workspace("backfill", "--from", DAYS[-3], "--to", YESTERDAY)
    workspace("report")
    workspace.settings("[zp]\nconfidence = 0.99").run()
    usual, changed = (
        (workspace.path / f"reports/{day}.html").read_text() for day in (YESTERDAY, TODAY)
    )
    assert ("zp_model_change" in usual, "zp_model_change" in changed) == (False, True)
    part = "SELECT model_change FROM desk_changes WHERE desk = 'A' AND measure = 'zp' AND as_of = ?"
    assert f"model +{short_amount(workspace.value(part, TODAY))}" in changed
