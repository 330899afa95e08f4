"""The top of the report as Markdown, for mails and for the Prefect artifact."""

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
    """Return the headlines and the first rows of the main tables as Markdown."""
    title = f"{_escape(night.title)}: " if night.title else ""
    blocks = [
        f"# {title}{say('page.report')}, {short_date(night.as_of)}",
        f"{say('workbook.amounts_in')} {night.currency}.",
    ]
    for headline in headlines(night, tables):
        blocks.append(f"**{headline.topic}: {headline.answer}**")
        blocks.append("\n".join(f"- {_escape(detail)}" for detail in headline.details))
    for name, max_rows in _MOST_ROWS.items():
        if table := tables[name]:
            blocks += [f"## {table.title}", _markdown_table(table, max_rows)]
            if len(table) > max_rows:
                blocks.append(say("page.more_in_report", count=len(table) - max_rows))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _markdown_table(table: Table, max_rows: int) -> str:
    """Return a table's first rows as a Markdown table, without its empty columns."""
    rows = table.rows.head(max_rows)
    columns = table.filled_columns(rows)
    lines = [
        [column.heading for column in columns.values()],
        ["--:" if column.is_numeric else "---" for column in columns.values()],
        *([_escape(c.show(row[key])) for key, c in columns.items()] for row in rows.to_dicts()),
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _escape(text: str) -> str:
    """Escape a text, so that nothing from a user's files becomes markup, a link or another cell."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
