"""Make a release's workspace.tar.xz with its own code; see docs/development/contributing.md.

The archive holds `workspace`, and in `next-night` the inbox files of one more date.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import partial
from itertools import count
from pathlib import Path

from release.releases import RELEASES

# Files are loaded in the order of their times, and one that is too young is waited for.
_FILE_TIMES = count(int(time.time()) - 10_000)


def deliver(folder, files):
    for name, text in files.items():
        path = folder / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        os.utime(path, (next(_FILE_TIMES),) * 2)


def zinsrisk_in(workspace, *arguments, status=0):
    from zinsrisk.cli.app import main

    found = main([*map(str, arguments), "--workspace", str(workspace)])
    assert found == status, (arguments, found)


def stand_in_for_reports(workspace):
    """Replace each report by a small file of the same name, because a real page has 5 MB."""
    from xlsxwriter import Workbook

    for report in (workspace / "reports").iterdir():
        text = f"Stands in for the report {report.stem}."
        if report.suffix == ".html":
            report.write_text(f"<!doctype html><title>Report</title><p>{text}\n")
        else:
            with Workbook(report) as workbook:
                workbook.add_worksheet().write(0, 0, text)


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def make():
    import zinsrisk.cli
    from zinsrisk.flows.server import prefect_server

    code = Path(zinsrisk.cli.__file__).parent
    commit = subprocess.check_output(["git", "-C", code, "rev-parse", "HEAD"], text=True)
    release = next((release for release in RELEASES if commit.startswith(release.commit)), None)
    if release is None:
        sys.exit(f"{code} is not at the commit of a release; set PYTHONPATH")
    with tempfile.TemporaryDirectory() as folder, prefect_server():
        from prefect.settings import PREFECT_API_URL

        os.environ["PREFECT_API_URL"] = PREFECT_API_URL.value()
        workspace, next_night = Path(folder, "workspace"), Path(folder, "next-night")
        release.bank.live_through_the_history(
            workspace / "zinsrisk.toml",
            partial(deliver, workspace),
            partial(zinsrisk_in, workspace),
        )
        stand_in_for_reports(workspace)
        deliver(next_night, release.bank.next_night())
        # The highest preset's window is wide enough to see that the history repeats the store.
        with tarfile.open(release.folder / "workspace.tar.xz", "w:xz", preset=9) as archive:
            for part in (workspace, next_night):
                archive.add(part, part.name, filter=without_owner)


if __name__ == "__main__":
    make()
