"""pyproject.toml declares what the code needs. benchmarks/lowest_versions.py tries its bounds."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from zinsrisk.tasks.runtime.processes import open_processes

ROOT = Path(__file__).parents[1]
CONFIG = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = CONFIG["project"]
DECLARED = {
    canonicalize_name(requirement.name): requirement.specifier
    for requirement in map(
        Requirement, [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dask"]]
    )
}


def imported_modules():
    for folder in CONFIG["tool"]["setuptools"]["package-dir"].values():
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    yield from (alias.name.partition(".")[0] for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module.partition(".")[0]


def test_every_imported_library_is_declared():
    owners = packages_distributions()
    libraries = set(imported_modules()) - sys.stdlib_module_names
    assert "numpy" in libraries
    assert [
        name for name in libraries if not DECLARED.keys() & map(canonicalize_name, owners[name])
    ] == []


def test_every_library_has_a_lower_bound_that_its_pinned_version_meets():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").split()
    pinned = {canonicalize_name(line.split("==")[0]): line.split("==")[-1] for line in lines}
    for name, specifier in DECLARED.items():
        assert ">=" in {bound.operator for bound in specifier}, name
        assert pinned[name] in specifier, name


def test_workers_may_grow_without_being_restarted_which_needs_loky_3_7():
    def allowed_growth(_):
        from loky import process_executor

        return process_executor._MAX_MEMORY_LEAK_SIZE

    with open_processes(ahead=1) as in_processes:
        assert list(in_processes(allowed_growth, [0])) == [2e9]
    assert "3.6.0" not in DECLARED["loky"]
