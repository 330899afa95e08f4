"""Make the README's picture of the demo's morning report.

    python tests/support/screenshot.py [WORKSPACE]

Without a workspace it runs the demo in a temporary folder. It needs Chromium on PATH.
"""

import sys
import tempfile
from pathlib import Path

from browser import CHROMIUM, chromium
from zinsrisk.cli.app import main
from zinsrisk.report import write_report

PICTURE = Path(__file__).resolve().parents[2] / "docs" / "report.png"


def photograph(workspace):
    """From the top of the page to the end of the explanation of the breach."""
    report, _ = write_report(workspace)
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1100, "height": 1400})
        page.goto(report.resolve().as_uri())
        breach = page.locator(".incident").first.bounding_box()
        top = {"x": 0, "y": 0, "width": 1100, "height": breach["y"] + breach["height"] + 8}
        page.screenshot(path=PICTURE, clip=top, full_page=True)
    print(PICTURE)


if __name__ == "__main__":
    if CHROMIUM is None:
        sys.exit("no Chromium is on PATH")
    with tempfile.TemporaryDirectory() as scratch:
        if len(sys.argv) == 1 and main(["demo", scratch]):
            sys.exit("the demo failed")
        photograph(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
