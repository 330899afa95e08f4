"""Create the views of sql/views, and their `_versions` twins that also show superseded runs.

Each file defines one view. Its leading comment describes the view, and the comment behind a column
of its last SELECT describes that column.
"""

import hashlib
import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files
from itertools import takewhile

import duckdb

from .sql_literals import quoted

SHARED_COMMENTS = {
    "as_of": "The valuation date.",
    "end_date": "The business day on which the horizon ends.",
    "desk": "The desk. Parent desks and TOTAL have rows too, which include the desks below them.",
    "parent_desk": "The desk above; null for TOTAL and for a benchmark.",
    "is_leaf": "Whether the desk has no desks below it.",
    "is_complete": "False if part of the desk's input is rejected, missing or too old.",
    "model": "The scenario model.",
    "horizon_days": "The horizon in business days.",
    "confidence": "The confidence, such as 0.99.",
    "currency": "The currency; amounts are still in the reporting currency.",
    "curve": "The curve's name in the settings.",
    "tenor": "The key rate.",
    "years": "Time from as_of, ACT/365F.",
    "run_id": "The run that gave this row; see runs.",
    "file_id": "The version of the file; see input_files.",
    "file": "The file's path in the workspace.",
    "line": "The line in the file.",
}
_COMMENTED_COLUMN = re.compile(r'(\w+)"?,?  -- (.+)$', re.MULTILINE)
_WITH_ALL_RUNS = {
    "store.current_runs": "store.all_runs",
    "store.current_desks": "store.all_desks",
    "store.last_runs": "store.runs",
}
_CURRENT = re.compile("|".join(map(re.escape, _WITH_ALL_RUNS)))


def versions_name(view: str) -> str:
    """Return the name of a view's twin, which also shows superseded runs."""
    return f"{view.removesuffix('_history')}_versions"


@cache
def definitions() -> dict[str, str]:
    """Return the query of each view by name, with each view after those that it reads."""
    folder = files("zinsrisk.sql") / "views"
    queries = {
        prefix + entry.name.removesuffix(".sql"): entry.read_text(encoding="utf-8")
        for prefix, entries in (("", folder), ("store.", folder / "store"))
        for entry in sorted(entries.iterdir(), key=lambda entry: entry.name)
        if entry.name.endswith(".sql")
    }
    queries |= {
        versions_name(name): _with_superseded_runs(name, query)
        for name, query in queries.items()
        if "." not in name and _CURRENT.search(query)
    }
    reads = {
        name: [read for read in re.findall(r"(?:FROM|JOIN) ([\w.]+)", query) if read in queries]
        for name, query in queries.items()
    }
    return {name: queries[name] for name in TopologicalSorter(reads).static_order()}


def _with_superseded_runs(name: str, query: str) -> str:
    """Return the query of a view's twin, which reads all runs and not only the current ones."""
    return f"""-- As {name}, with the rows of superseded runs too.
SELECT
    *,
    run_id IS NULL OR run_id IN (SELECT run_id FROM store.current_runs)
        AS is_current  -- Whether this is the date's current run.
FROM (
{_CURRENT.sub(lambda found: _WITH_ALL_RUNS[found[0]], query)})"""


def digest() -> str:
    """Return a hash that changes with the text of any view."""
    return hashlib.sha256(repr([definitions(), SHARED_COMMENTS]).encode()).hexdigest()


def create_views(connection: duckdb.DuckDBPyConnection) -> None:
    """Create or replace every view. `describe_views` adds their comments."""
    for name, query in definitions().items():
        connection.execute(f"CREATE OR REPLACE VIEW {name} AS\n{query}")


def describe_views(connection: duckdb.DuckDBPyConnection) -> None:
    """Put the comments on the views and their columns, which takes a while."""
    queries, statements = definitions(), []
    originals = {versions_name(name): query for name, query in queries.items()}
    for name, query in queries.items():
        head = takewhile(lambda line: line.startswith("--"), query.splitlines())
        comment = " ".join(line.removeprefix("-- ") for line in head)
        statements.append(f"COMMENT ON VIEW {name} IS {quoted(comment)}")
        commented = _COMMENTED_COLUMN.findall(originals.get(name, "") + query)
        comments = SHARED_COMMENTS | dict(commented)
        statements += [
            f'COMMENT ON COLUMN {name}."{column}" IS {quoted(comments[column])}'
            for column in connection.sql(f"SELECT * FROM {name}").columns
            if column in comments
        ]
    connection.execute(";".join(statements))
