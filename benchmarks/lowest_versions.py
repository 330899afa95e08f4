"""Install the lowest versions that pyproject.toml allows, and run nights and tests on them.

    pip install uv
    python benchmarks/lowest_versions.py [PYTEST ARGUMENTS]

It works on a copy of the project in a temporary folder, and changes neither the project nor its
environment. Without arguments it runs tests that between them use every library. Run it after
changing a bound, or after starting to use a new feature of a library.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]
TEST_TOOLS = ("hypothesis", "playwright", "psutil", "pytest", "pytest-xdist", "QuantLib")
TESTS = (
    "tests/test_dependencies.py",
    "tests/analytics/numerics",
    "tests/analytics/test_frames.py",
    "tests/cli/test_export.py",
    "tests/inputs/formats",
    "tests/inputs/readers/test_expressions.py",
    "tests/tasks/test_delivery.py",
    "tests/flows/test_cluster.py",
)


def copy_project(target: Path) -> None:
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, target / name)


def untested_bounds(installed: dict[str, str]) -> list[str]:
    """Name each library that is installed above its bound, so that the bound was not tried."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    return [
        f"{requirement} was installed as {version}"
        for requirement in map(Requirement, declared)
        for bound in requirement.specifier
        if bound.operator == ">="
        and Version(version := installed[canonicalize_name(requirement.name)])
        != Version(bound.version)
    ]


def main() -> int:
    if not (uv := shutil.which("uv")):
        sys.exit("This needs uv on the PATH: pip install uv")
    with tempfile.TemporaryDirectory(prefix="zinsrisk-lowest-") as folder:
        project, venv = Path(folder, "project"), Path(folder, "venv")
        unset = ("PYTHONPATH", "PREFECT_API_URL")
        environment = {name: value for name, value in os.environ.items() if name not in unset}
        environment["VIRTUAL_ENV"] = str(venv)

        def run(*command: str | Path) -> None:
            if status := subprocess.run(command, cwd=project, env=environment).returncode:
                sys.exit(f"{' '.join(map(str, command))} ended with status {status}")

        copy_project(project)
        run(uv, "venv", "-q", "--python", sys.executable, venv)
        lowest = ("--resolution", "lowest-direct", "-r", "pyproject.toml", "--extra", "dask")
        run(uv, "pip", "install", "-q", *lowest)
        run(uv, "pip", "install", "-q", "-e", ".", *TEST_TOOLS)
        listed = subprocess.check_output(
            [uv, "pip", "list", "-q", "--format=json"], env=environment
        )
        installed = {canonicalize_name(of["name"]): of["version"] for of in json.loads(listed)}
        for line in (untested := untested_bounds(installed)):
            print(f"{line}; raise the bound to that version", flush=True)
        if not sys.argv[1:]:
            run(venv / "bin/zinsrisk", "demo", Path(folder, "demo"))
        run(venv / "bin/pytest", "-q", *(sys.argv[1:] or TESTS))
    return 1 if untested else 0


if __name__ == "__main__":
    sys.exit(main())
