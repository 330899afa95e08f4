"""Rules of the source that no linter knows."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = "cli flows decisions tasks report warehouse sql inputs analytics schemas"


def parsed_sources():
    return {
        ".".join(["zinsrisk", *path.relative_to(ROOT).with_suffix("").parts]): ast.parse(
            path.read_text(encoding="utf-8")
        )
        for layer in LAYERS.split()
        for path in (ROOT / layer).rglob("*.py")
    }


@pytest.mark.parametrize("layer", ["analytics", "inputs"])
def test_few_modules_lie_outside_a_package(layer):
    assert len(list((ROOT / layer).glob("*.py"))) <= 5


def imported_across_packages(sources):
    for module, tree in sources.items():
        package = module.rpartition(".")[0]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), package)
                if source.rpartition(".")[0] != package:
                    yield from ((source, alias.name) for alias in node.names)


def test_what_another_package_uses_has_a_docstring():
    sources = parsed_sources()
    used = set(imported_across_packages(sources))
    assert len(used) > 300
    bare = [
        f"{module}.{node.name}"
        for module, tree in sources.items()
        for node in tree.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        and {(module, node.name), tuple(module.rsplit(".", 1))} & used
        and not node.name.startswith("_")
        and not ast.get_docstring(node)
    ]
    assert not bare
