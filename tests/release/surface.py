"""List the public surface of the zinsrisk that is imported, as facts: (owner, member, property).

`python -m release.surface WORKSPACE` prints them, with the views of that workspace's history.
"""

import dataclasses
import importlib
import inspect
import sys
import typing
from datetime import date
from importlib.resources import files
from pathlib import Path

import duckdb
import polars as pl
from pydantic import BaseModel
from release import internals
from release.promises import ANY_TEXT, EXISTS, ORDER, REQUIRED, TAKES, as_text

_PACKAGES = ("analytics", "decisions", "flows", "report", "inputs.fetch")
_PROMISED_FRAMES = ("desks", "risk", "positions", "gaps", "key_rates", "rejections")

INDICES = {"term": (), "overnight": ("ON", "OIS")}
"""The column takes any name now, so its schema no longer lists these."""


def surface(workspace):
    facts = (
        *python_names(),
        *commands(internals.build_app()),
        *settings("settings", internals.Settings),
        *input_columns(),
        *views(workspace / "history.duckdb"),
        *frames(),
        *examples(),
    )
    return list(dict.fromkeys(facts))


def python_names():
    for package in _PACKAGES:
        module = importlib.import_module(f"zinsrisk.{package}")
        for name in module.__all__:
            yield from python_name(f"python {module.__name__}.{name}", getattr(module, name))
    # Deployments store this path.
    entry_point = importlib.import_module("zinsrisk.flows.night").nightly
    yield from python_name("entry point zinsrisk.flows.night:nightly", entry_point)


def python_name(owner, public):
    yield owner, "", EXISTS
    if inspect.isclass(public):
        yield from _class(owner, public)
        return
    if hasattr(public, "fn"):
        yield owner, "", f"is a Prefect {type(public).__name__} named {public.name}"
    signature = inspect.signature(getattr(public, "fn", public), eval_str=True)
    yield from _arguments(owner, signature.parameters.values())
    yield from _results(f"{owner}()", signature.return_annotation)


def _arguments(owner, arguments):
    for place, argument in enumerate(arguments, 1):
        name, kind = argument.name, argument.kind
        if kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield owner, "", f"takes {kind.description} arguments"
            continue
        if kind != argument.KEYWORD_ONLY:
            yield owner, name, f"by position {place}"
        if kind != argument.POSITIONAL_ONLY:
            yield owner, name, "by name"
        is_required = argument.default is argument.empty
        yield owner, name, REQUIRED if is_required else f"default {argument.default!r}"


def _results(owner, hint):
    """Named by the way to them, since the names of their classes are not public."""
    for kind in _kinds(hint):
        if dataclasses.is_dataclass(kind):
            yield from _class(owner, kind)


def _class(owner, kind):
    if issubclass(kind, BaseModel):
        yield from _keys(owner, kind)
    elif dataclasses.is_dataclass(kind):
        fields = [field for field in dataclasses.fields(kind) if field.name[0] != "_"]
        yield owner, "fields", ORDER + ", ".join(field.name for field in fields)
        for field in fields:
            yield from _results(f"{owner}.{field.name}", field.type)
        for name, member in inspect.getmembers(kind):
            if name[0] != "_" and isinstance(member, property):
                yield owner, name, EXISTS
            elif name[0] != "_" and inspect.isfunction(member):
                yield f"{owner}.{name}", "", EXISTS
                arguments = list(inspect.signature(member).parameters.values())
                yield from _arguments(f"{owner}.{name}", arguments[1:])
    else:
        for base in kind.__mro__[1:]:
            if base.__module__ == "builtins" and base is not object:
                yield owner, "", f"is an {base.__name__}"


def _kinds(hint):
    """A hint, and all that stands in its brackets."""
    yield hint
    if typing.get_origin(hint) is not typing.Literal:
        for inner in typing.get_args(hint):
            yield from _kinds(inner)


def _words(owner, member, hint):
    for kind in _kinds(hint):
        if typing.get_origin(kind) is typing.Literal:
            yield from ((owner, member, f"{TAKES}{word}") for word in typing.get_args(kind))
        elif kind is str:
            yield owner, member, ANY_TEXT


def commands(app):
    for name in app:
        if name.startswith("-"):
            continue
        owner = f"command {name}"
        yield owner, "", EXISTS
        for argument in app[name].assemble_argument_collection(
            default_parameter=app.default_parameter
        ):
            places = [] if argument.index is None else [f"argument {argument.index + 1}"]
            flags = [flag for flag in argument.names if flag.startswith("-")]
            for member in (*places, *flags):
                yield owner, member, "is a switch" if argument.is_flag() else "has a value"
                if typing.get_origin(argument.hint) in (tuple, list):
                    yield owner, member, "may be repeated"
                yield from _words(owner, member, argument.hint)
            if argument.required:
                yield owner, (*places, *flags)[0], REQUIRED


def settings(owner, table):
    yield from _keys(owner, table)
    for key, field in table.model_fields.items():
        kinds = list(_kinds(field.annotation))
        is_named = any(typing.get_origin(kind) is dict for kind in kinds)
        for kind in kinds:
            if inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from settings(f"{owner}.{field.alias or key}{'.NAME' * is_named}", kind)


def _keys(owner, table):
    for name, field in table.model_fields.items():
        key = field.alias or name
        yield owner, key, EXISTS
        if field.is_required():
            yield owner, key, REQUIRED
        yield from _words(owner, key, field.annotation)


def input_columns():
    for schema in internals.file_schemas():
        owner = f"input {schema.title}"
        for name, column in schema.columns.items():
            cells = internals.cells_of(column)
            yield owner, name, EXISTS
            if column.required:
                yield owner, name, REQUIRED
            yield from ((owner, name, f"also named {alias}") for alias in cells.aliases)
            if cells.otherwise:
                yield owner, name, f"holds {cells.holds}"
            for word, others in (cells.words or (INDICES if name == "index" else {})).items():
                for written in (word, *others):
                    yield owner, name, f"reads {written} as {cells.spell(written)}"
    yield from (
        ("input Limits", "measure", f"{TAKES}{name}") for name in internals.limit_measures()
    )


def views(history):
    with duckdb.connect(history, read_only=True) as connection:
        for name in view_names(connection):
            view = connection.sql(f"FROM {name}")
            yield f"view {name}", "columns", ORDER + ", ".join(view.columns)
            for column, kind in zip(view.columns, view.types, strict=True):
                yield f"view {name}", column, f"is {kind}"


def view_names(connection):
    query = "SELECT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'"
    return sorted(name for (name,) in connection.execute(query).fetchall())


def frames():
    """The columns of the frames that `measure_risk` promises."""
    from zinsrisk.analytics import Parameters, measure_risk

    today, curve = date(2025, 3, 12), {"currency": "USD", "quote": "zero", "compounding": "annual"}
    quotes = {"kind": "curves", "name": "UST", "date": today, "tenor": ["1Y", "5Y"], "value": 4.0}
    bills = {"as_of": today, "position_id": ["A", "B"], "desk": "Rates", "type": "bill"}
    bills |= {"currency": ["USD", "dollars"], "notional": 1e6, "maturity_tenor": "6M"}
    parameters = Parameters(reporting_currency="USD", curves={"UST": curve})
    tables = measure_risk(pl.DataFrame(bills), pl.DataFrame(quotes), parameters, today)
    for name in _PROMISED_FRAMES:
        for column, kind in tables[name].schema.items():
            yield f"frame {name}", column, f"is {kind}"


def examples():
    names = sorted(entry.name for entry in (files("zinsrisk.sql") / "examples").iterdir())
    return [("example queries", name[:-4], EXISTS) for name in names if name.endswith(".sql")]


if __name__ == "__main__":
    sys.stdout.buffer.write(as_text(surface(Path(sys.argv[1]))).encode())
