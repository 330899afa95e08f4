import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

from workspaces import Workspace

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_holds_every_file_under_one_name_and_runs_a_night(tmp_path, prefect_url):
    packages = [path.parent for path in ROOT.glob("*/__init__.py")]
    for package in packages:
        shutil.copytree(
            package, tmp_path / package.name, ignore=shutil.ignore_patterns("__pycache__")
        )
    source = {
        f"zinsrisk/{path.relative_to(tmp_path).as_posix()}"
        for path in tmp_path.rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = [sys.executable, "-P", "-m", "build", "--wheel", "--no-isolation", str(tmp_path)]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(built := next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == source

    # A new environment borrows this one's libraries, but not its link to the checkout.
    fresh = tmp_path / "elsewhere"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", fresh], check=True)
    install = ["--python", fresh / "bin/python", "install", "-I", "--no-deps", "--no-index", built]
    subprocess.run([sys.executable, "-P", "-m", "pip", *install], check=True, capture_output=True)
    [site] = fresh.glob("lib/python*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    environment = os.environ | {"PYTHONPATH": "", "PREFECT_API_URL": prefect_url}

    def run(*command):
        done = subprocess.run(command, cwd=fresh, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(site) in run("bin/python", "-c", "import zinsrisk.cli as cli; print(cli.__file__)")
    run("bin/zinsrisk", "init", "bank")
    bank = Workspace.existing(fresh / "bank").with_curve()
    bank.write(
        "positions/book.csv",
        "as_of,position_id,desk,type,currency,notional,maturity_date",
        "2025-03-12,B1,Bills,bill,USD,5000000,2025-11-15",
    )
    run("bin/zinsrisk", "run", "--workspace", "bank")
    assert bank.value("SELECT min(zp) FROM desk_risk") > 0
    assert len(list((fresh / "bank/reports").iterdir())) == 3
