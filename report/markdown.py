"""The top of the report as Markdown."""

import re

from .headlines import headlines
from .language import say, short_date
from .reported_run import ReportedRun
from .table import Table, Tables

_MOST_ROWS = {
    "incomplete": 10,
    "rejected": 10,
    "material_gaps": 10,
    "warnings": 10,
    "limits": 20,
    "desks": 100,
}
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~!#@:]|(?<=www)\.")


def markdown_of(night: ReportedRun, tables: Tables) -> str:
    title = f"{_text(night.title)}: " if night.title else ""
    blocks = [
        f"# {title}{say('page.report')}, {short_date(night.as_of)}",
        f"{say('workbook.amounts_in')} {night.currency}.",
    ]
    for headline in headlines(night, tables):
        blocks.append(f"**{headline.topic}: {headline.answer}**")
        blocks.append("\n".join(f"- {_text(detail)}" for detail in headline.details))
    for name, most in _MOST_ROWS.items():
        if table := tables[name]:
            blocks += [f"## {table.title}", _grid(table, most)]
            if len(table) > most:
                blocks.append(say("page.more_in_report", count=len(table) - most))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _grid(table: Table, most: int) -> str:
    columns = table.filled_columns(table.rows.head(most))
    lines = [
        [column.heading for column in columns.values()],
        ["--:" if column.is_numeric else "---" for column in columns.values()],
        *([_text(c.show(row[key])) for key, c in columns.items()] for row in table.head(most)),
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _text(text: str) -> str:
    """Users' text must not turn into markup, links or further cells."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
