"""Dates on the command line."""

import typing
from datetime import date
from typing import Annotated

import pytest
from cyclopts import App, CycloptsError, Parameter
from workspaces import DAYS, bond_row, zinsrisk
from zinsrisk.cli.app import build_app
from zinsrisk.cli.options import Day

APP = build_app()
FIRST_OF_APRIL = date(2022, 4, 1)
DATE_ARGUMENTS = [
    pytest.param(name, argument.name, id=f"{name} {argument.name}")
    for name in APP
    if not name.startswith("-")
    for argument in APP[name].assemble_argument_collection()
    if date in (argument.hint, *typing.get_args(argument.hint))
]


def parsed(*arguments):
    return APP.parse_args(arguments, exit_on_error=False, print_error=False)[1].arguments


def converted(command, name, text):
    """The value that the command gets, with something for whatever else it requires."""
    tokens, field = [command], None
    for argument in APP[command].assemble_argument_collection():
        if argument.name == name:
            field = argument.field_info.name
        elif not argument.required:
            continue
        tokens += [argument.name] * argument.name.startswith("-")
        other, *_ = argument.get_choices() or ["1" if argument.hint is int else "2020-01-02"]
        tokens.append(text if argument.name == name else other)
    return parsed(*tokens)[field]


@pytest.mark.parametrize(("command", "name"), DATE_ARGUMENTS)
def test_every_date_argument_takes_dots_and_iso_but_no_slashes(command, name):
    for text in ("01.04.2022", "1.4.2022", "2022-04-01", "20220401"):
        assert converted(command, name, text) == FIRST_OF_APRIL
    with pytest.raises(CycloptsError, match="ambiguous"):
        converted(command, name, "01/04/2022")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/04/2022", "is ambiguous"),
        ("13/04/2022", "is ambiguous"),
        ("31.04.2022", "is no date"),
        ("04.13.2022", "is no date"),
        ("01.04.22", "is no date"),
        ("yesterday", "is no date"),
    ],
)
def test_any_other_date_is_wrong_usage(text, cause):
    result = zinsrisk("run", "--date", text)
    assert result.status == 2
    assert all(part in result.err for part in ("--date", cause, "2022-04-01 or 01.04.2022"))


def test_dates_in_a_horizon_and_in_a_replay():
    for text, horizon in (("01.04.2022", "2022-04-01"), ("5.5", "5.5"), ("18M", "18M")):
        assert parsed("immunise", "--bonds", "a.csv", "--horizon", text)["horizon"] == horizon
    dotted, iso = "3.2.1994..07.11.1994,-1.5bp", "1994-02-03..1994-11-07,-1.5bp"
    assert parsed("stress", dotted)["scenario"] == iso
    found = parsed(
        "whatif", "a.csv", "--forecast", dotted, "--failure", "-1bp", "--failure", dotted
    )
    assert (found["forecast"], found["failure"]) == (iso, ("-1bp", iso))
    assert zinsrisk("stress", "03/02/1994..07/11/1994").status == 2


def test_a_new_command_can_use_the_type():
    def command(first: Day, /, *, last: Annotated[Day | None, Parameter(name="--to")] = None):
        return first, last

    app = App(default_command=command, result_action="return_value")
    assert app(["01.04.2022", "--to", "2.4.2022"]) == (FIRST_OF_APRIL, date(2022, 4, 2))


def test_a_night_is_run_for_a_date_with_dots(workspace, no_reports):
    day = next(day for day in reversed(DAYS) if day.month != day.day <= 12)
    workspace.positions(bond_row("A", "Desk", as_of=day))
    workspace.run("--date", f"{day:%d.%m.%Y}")
    assert workspace.rows("SELECT as_of FROM runs") == [(day,)]
