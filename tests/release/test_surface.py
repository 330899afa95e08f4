"""What each release offered is still offered; its surface.txt lists it."""

from typing import Literal

import duckdb
import pytest
from cyclopts import App
from pydantic import create_model
from release import surface
from release.promises import broken, from_text


def promised(release):
    return from_text((release.folder / "surface.txt").read_text(encoding="utf-8"))


def test_nothing_is_lost_and_nothing_more_is_required(release, upgraded):
    assert broken(promised(release), surface.surface(upgraded.path)) == []


def test_the_list_has_the_views_of_the_released_workspace(release, released):
    listed = [fact for fact in promised(release) if fact[0].startswith("view ")]
    assert listed == list(surface.views(released.path / "history.duckdb"))


def breaks(list_facts, before, after):
    return bool(broken(list(list_facts(before)), list(list_facts(after))))


@pytest.mark.parametrize(
    ("after", "is_break"),
    [
        (lambda a, b=1, new=0, *, c=2, other=0: None, False),
        (lambda a=0, b=1, c=2: None, False),
        (lambda a, b=1: None, True),
        (lambda a, new=0, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, /, b=1, *, c=2: None, True),
        (lambda a, b=9, *, c=2: None, True),
        (lambda a, b=1, *, c=2, new: None, True),
    ],
)
def test_which_changes_of_a_function_are_breaks(after, is_break):
    def facts(function):
        return surface.python_name("f", function)

    assert breaks(facts, lambda a, b=1, *, c=2: None, after) == is_break


@pytest.mark.parametrize(
    ("keys", "is_break"),
    [
        ({"rules": (Literal["basel", "eu", "uk"], "eu"), "new": (int, 0)}, False),
        ({"new": (create_model("Optional", url=(str, ...)) | None, None)}, False),
        ({"rules": (Literal["basel"], "basel")}, True),
        ({"rules": (Literal["basel", "eu"], ...)}, True),
        ({"new": (int, ...)}, True),
    ],
)
def test_which_changes_of_the_settings_are_breaks(keys, is_break):
    def facts(keys):
        inner = create_model("Inner", **keys)
        return surface.settings("settings", create_model("Top", inner=(dict[str, inner], {})))

    before = {"rules": (Literal["basel", "eu"], "eu")}
    assert breaks(facts, before, before | keys) == is_break


def test_which_changes_of_a_command_are_breaks():
    def facts(command):
        app = App()
        app.command(command, name="run")
        return surface.commands(app)

    def before(*, kind: Literal["a", "b"] = "a"): ...
    def wider(*, kind: Literal["a", "b", "c"] = "a", force: bool = False): ...
    def narrower(*, kind: Literal["a"] = "a"): ...
    def renamed(*, sort: Literal["a", "b"] = "a"): ...
    def demanding(*, kind: Literal["a", "b"] = "a", by: str): ...

    found = [breaks(facts, before, after) for after in (wider, narrower, renamed, demanding)]
    assert found == [False, True, True, True]


@pytest.mark.parametrize(
    ("columns", "is_break"),
    [("1 a, 3 c, 2 b", False), ("1 a", True), ("2 b, 1 a", True), ("1 a, 'x' b", True)],
)
def test_which_changes_of_a_view_are_breaks(tmp_path, columns, is_break):
    def facts(columns):
        with duckdb.connect(tmp_path / "history.duckdb") as connection:
            connection.execute(f"CREATE OR REPLACE VIEW v AS SELECT {columns}")
        return surface.views(tmp_path / "history.duckdb")

    assert breaks(facts, "1 a, 2 b", columns) == is_break
