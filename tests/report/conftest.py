import os
from contextlib import ExitStack

import pytest
from browser import CHROMIUM, chromium


def is_link(request, path):
    return request.is_navigation_request() and request.url.startswith(path.parent.as_uri())


@pytest.fixture
def open_page():
    """Opens a file in Chromium. A console error or a request for no page fails the test."""
    if CHROMIUM is None:
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail("CI must run the browser tests, and no Chromium is on PATH")
        pytest.skip("no Chromium is on PATH")
    pages, browsers = [], []

    def open_page(path, width=1280, fragment="", **options):
        if not browsers:  # Only now, because its event loop would disturb a flow.
            browsers.append(stack.enter_context(chromium()))
        page = browsers[0].new_page(viewport={"width": width, "height": 900}, **options)
        page.complaints = complaints = []
        page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda r: is_link(r, path) or complaints.append(r.url))
        page.goto(path.as_uri() + fragment)
        pages.append(page)
        return page

    with ExitStack() as stack:
        yield open_page
        for page in pages:
            page.evaluate("0")  # Lets events that are under way arrive.
            assert page.complaints == []
