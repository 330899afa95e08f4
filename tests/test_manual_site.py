"""The manual builds as a site, which works without a server or a network."""

import os
import re
import shutil
import subprocess
import sys

import manual
import pytest
from browser import CHROMIUM, chromium

ROOT = manual.DOCS.parent


def build(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    done = build(ROOT, folder)
    assert done.returncode == 0, done.stderr
    return folder


def test_every_page_is_in_the_navigation(site):
    navigation = (site / "index.html").read_text("utf-8").partition("<article")[0]
    names = [path.relative_to(manual.DOCS).with_suffix(".html").as_posix() for path in manual.PAGES]
    assert [name for name in names if f'href="{name}"' not in navigation] == []


def test_a_wrong_link_a_wrong_anchor_and_a_forgotten_page_fail_the_build(tmp_path):
    (tmp_path / "docs/development").mkdir(parents=True)
    shutil.copy(manual.DOCS / "development/offline_search.py", tmp_path / "docs/development")
    settings = (ROOT / "mkdocs.yml").read_text("utf-8").partition("\nnav:")[0]
    (tmp_path / "mkdocs.yml").write_text(settings + "\nnav: [index.md]\n")
    (tmp_path / "docs/index.md").write_text("# A\n\n[b](absent.md) [c](forgotten.md#nowhere)\n")
    (tmp_path / "docs/forgotten.md").write_text("# B\n")
    done = build(tmp_path, tmp_path / "site")
    assert done.returncode != 0
    assert "3 warnings" in done.stdout + done.stderr


def test_no_page_loads_anything_from_another_host(site):
    remote = re.compile(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//')
    pages = list(site.rglob("*.html"))
    assert len(pages) >= len(manual.PAGES)
    assert [page for page in pages if remote.search(page.read_text("utf-8"))] == []


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="no Chromium is on PATH")
def test_the_search_finds_a_page_when_the_site_is_opened_as_files(site):
    with chromium() as browser:
        page = browser.new_page(offline=True)
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto((site / "getting-started/tutorial.html").as_uri())
        page.get_by_role("textbox", name="Search").press_sequentially("ledger_tolerance_pct")
        page.locator(".md-search-result a[href*='guides/exports.html']").first.click()
        page.wait_for_url("**/guides/exports.html*")
        assert "ledger_tolerance_pct" in page.inner_text("article")
    assert [url for url in requested if not url.startswith(("file:", "blob:", "data:"))] == []
