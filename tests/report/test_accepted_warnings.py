"""What the first screen says of warnings that a person has accepted."""

from markets import TODAY
from workspaces import POSITION_HEADER, Workspace, bond_row


def test_an_accepted_warning_is_not_reported_as_no_warning(tmp_path, prefect_url):
    bank = Workspace(tmp_path).with_curve()
    bank.positions(bond_row("A", "Desk") + ",x", header=f"{POSITION_HEADER},remark")
    bank.run()
    numbers = bank.value("SELECT list(incident_id) FROM incidents WHERE kind = 'warning'")
    for number in numbers:
        assert bank("review", number, "acknowledge", "--by", "Head of risk").status == 0
    assert bank("report").status == 0
    page = (bank.path / f"reports/{TODAY}.html").read_text("utf-8")
    assert f"reviewed and accepted: {len(numbers)}." in page and "no data warning" not in page
