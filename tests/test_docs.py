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
from zinsrisk.cli.app import build_app
from zinsrisk.inputs.settings import Settings
from zinsrisk.warehouse.reference import views_page

ROOT = Path(__file__).resolve().parents[1]
PAGES = {ROOT / "README.md": (ROOT / "README.md").read_text(), **manual.PAGES}
REFERENCE = manual.page("commands")
on_each_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


def blocks(text, *languages):
    return [block.code for block in manual.blocks(text) if block.language in languages]


def commands(text):
    for code in blocks(text, "", "sh"):
        for line in code.replace("\\\n", " ").splitlines():
            if line.strip().startswith("zinsrisk "):
                yield shlex.split(line.split(" > ")[0], comments=True)[1:]


def merged(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: merged(old.get(key), value) for key, value in new.items()}
    return new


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
    for block in manual.blocks(PAGES[page]):
        if block.language == "toml":
            tables = tomllib.loads(block.code)
            is_appended = block.introduction.endswith("zinsrisk.toml`:")
            given = merged(given, tables) if is_appended else given | tables
    assert Settings.model_validate(given)


def test_the_table_of_contents_lists_every_page():
    names = [page.relative_to(manual.DOCS).as_posix() for page in manual.PAGES]
    assert [name for name in names if f"({name})" not in manual.page("index")] == ["index.md"]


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
