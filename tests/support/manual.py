"""The pages of the manual, for tests that run or check what they say."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = {path: path.read_text("utf-8") for path in sorted(DOCS.rglob("*.md"))}
_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    """A fenced block, with the prose between it and the block before."""

    introduction: str
    language: str
    code: str
    line: int


def page(name):
    """Return the text of the page with this file name, whichever section it is in."""
    [text] = [text for path, text in PAGES.items() if path.stem == name]
    return text


def blocks(text):
    """Yield the fenced blocks of a page in order."""
    end = 0
    for found in _FENCED.finditer(text):
        introduction = " ".join(text[end : found.start()].split())
        line = text.count("\n", 0, found.start()) + 1
        yield Block(introduction, found[1], textwrap.dedent(found[2]), line)
        end = found.end()
