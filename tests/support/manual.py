"""The pages of the manual, for tests that run or check what they say."""

from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = {path: path.read_text("utf-8") for path in sorted(DOCS.rglob("*.md"))}


def page(name):
    """Return the text of the page with this file name, whichever section it is in."""
    [text] = [text for path, text in PAGES.items() if path.stem == name]
    return text
