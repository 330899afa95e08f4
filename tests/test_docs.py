"""The docs against the product."""

import importlib
import inspect
import re
import shlex
import tomllib
import typing
from pathlib import Path

import manual
import pytest
from pydantic import BaseModel
from workspaces import Workspace, zinsrisk
from zinsrisk.cli.app import build_app
from zinsrisk.inputs.settings import Settings
from zinsrisk.warehouse.reference import views_page

ROOT = Path(__file__).resolve().parents[1]
PAGES = {ROOT / "README.md": (ROOT / "README.md").read_text(), **manual.PAGES}
README, REFERENCE = PAGES[ROOT / "README.md"], PAGES[ROOT / "docs/reference/commands.md"]
on_each_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


def blocks(text, *languages):
    found = re.findall(r"^ *```(\w*)\n(.*?)^ *```", text, re.DOTALL | re.MULTILINE)
    return [code for language, code in found if language in languages]


def commands(text):
    for code in blocks(text, "", "sh"):
        for line in code.replace("\\\n", " ").splitlines():
            if line.strip().startswith("zinsrisk "):
                yield shlex.split(line.split(" > ")[0], comments=True)[1:]


@on_each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[path], re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


@on_each_page
def test_commands_and_settings_in_examples_are_valid(page):
    for arguments in commands(PAGES[page]):
        build_app().parse_args(arguments, exit_on_error=False, print_error=False)
    curve = {"currency": "USD", "quote": "par", "compounding": "semiannual"}
    given = {"reporting_currency": "USD", "curves": {"UST": curve}}
    for code in blocks(PAGES[page], "toml"):
        given |= tomllib.loads(code)
    assert Settings.model_validate(given)


def test_the_readme_lists_every_page():
    assert all(f"({page.relative_to(ROOT)})" in README for page in list(PAGES)[1:])


def test_the_page_on_views_is_current():
    assert PAGES[ROOT / "docs/reference/views.md"] == views_page() + "\n"


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield from (name, *keys_of(field.annotation))
    for inner in typing.get_args(kind):
        yield from keys_of(inner)


def test_every_setting_is_documented():
    text = "\n".join(PAGES.values())
    assert [
        key for key in keys_of(Settings) if not re.search(rf"[`.\[]{key}[`.\] ]|\b{key} = ", text)
    ] == []


def test_the_reference_has_every_command():
    assert all(f"`zinsrisk {name}" in REFERENCE for name in build_app() if name[0] != "-")


@pytest.mark.parametrize("package", [path.parent.name for path in ROOT.glob("*/__init__.py")])
def test_the_reference_has_every_public_name_with_its_arguments(package):
    module = importlib.import_module(f"zinsrisk.{package}")
    for name in module.__all__:
        public = getattr(module, name)
        if inspect.isclass(public):
            assert f"| `{name}` |" in REFERENCE
        else:
            documented = re.findall(rf"\| `{name}\((.*?)\)`", REFERENCE)
            names = [re.findall(r"(?:^|, )(\w+)", arguments) for arguments in documented]
            assert list(inspect.signature(getattr(public, "fn", public)).parameters) in names


def test_the_python_example_runs():
    [code] = blocks(REFERENCE, "python")
    exec(code, {})


def test_the_readme_leads_from_the_demo_to_ones_own_files(tmp_path, monkeypatch, prefect_url):
    monkeypatch.chdir(tmp_path)
    section = README.split("## Your own files")[1].split("\n## ")[0]
    first, *others = commands(section)
    assert zinsrisk(*first).status == 0
    bank = Workspace.existing(tmp_path / first[-1]).with_curve()
    bank.write("positions/book.csv", *blocks(section, "csv"))
    for arguments in others:
        if arguments[0] != "fetch":  # That one calls the publisher.
            assert zinsrisk(*arguments).status == 0, arguments
    assert bank.value("SELECT count(zp) FROM desk_risk") > 0
