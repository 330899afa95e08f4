"""Views call only functions that DuckDB 1.2 has.

New syntax or new arguments would pass here; benchmarks/old_client.py asks the old client itself.
"""

import json
from pathlib import Path

import duckdb
from release.releases import V0_1

KNOWN = set(Path(__file__).with_name("duckdb-1.2-functions.txt").read_text().split())
# It has these window functions too, but `duckdb_functions()` does not list them.
KNOWN |= {"row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile", "lag", "lead"}
KNOWN |= {"first_value", "last_value", "nth_value"}


def functions_in(node):
    if isinstance(node, dict):
        if "function_name" in node:
            yield node["function_name"].lower()
        node = list(node.values())
    if isinstance(node, list):
        for inner in node:
            yield from functions_in(inner)


def unknown_functions(workspace):
    """In the views as DuckDB stored them: it writes `if(...)` as a call, which 1.2 never did."""
    unknown = {}
    with duckdb.connect(workspace.path / "history.duckdb", read_only=True) as connection:
        stored = "SELECT view_name, sql FROM duckdb_views() WHERE NOT internal"
        for view, statement in connection.execute(stored).fetchall():
            query = statement.split(" AS ", 1)[1]
            [(text,)] = connection.execute("SELECT json_serialize_sql(?)", [query]).fetchall()
            tree = json.loads(text)
            assert not tree["error"], (view, tree)
            if names := set(functions_in(tree)) - KNOWN:
                unknown[view] = names
    return unknown


def test_every_view_calls_only_functions_of_duckdb_1_2(upgraded):
    assert unknown_functions(upgraded) == {}


def test_the_check_finds_the_view_of_the_first_release_that_does_not_open(release, released):
    expected = {"closing_trades": {"if"}} if release == V0_1 else {}
    assert unknown_functions(released) == expected
