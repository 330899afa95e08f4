"""The tables of what needs attention: incomplete desks, rejections, warnings and model gaps."""

import polars as pl

from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Table

MATERIAL_GAPS = """WITH material AS (FROM model_gaps WHERE as_of = $as_of AND is_material)
    SELECT * FROM material AS gap
    WHERE NOT EXISTS (
        FROM material WHERE parent_desk = gap.desk AND kind = gap.kind AND series = gap.series)
    ORDER BY possible_loss DESC, desk, kind, series"""
"""A query for a date's material model gaps, each listed only for the lowest desks that have it."""
IS_NO_MATERIAL_GAP = """(as_of, check_name, coalesce(desk, '')) NOT IN (
    SELECT (as_of, kind, desk) FROM model_gaps WHERE is_material)"""
"""A condition on the view `warnings` that leaves out material gaps, which have their own table."""
IS_REJECTED_FOR_RUN = """CASE
    WHEN rejected.run_id IS NOT NULL THEN rejected.run_id = night.run_id
    WHEN rejected.as_of >= night.as_of THEN rejected.as_of = night.as_of
    WHEN loaded_at > night.computed_at THEN false
    WHEN is_whole_file OR rejected.kind = 'limits' THEN true
    WHEN coalesce(loaded_at > night.previously_computed_at, true) THEN true END"""
"""SQL for whether a rejection is listed for a run. It is null for a row of an older file."""
RUN_TIMES = """SELECT run_id, as_of, computed_at, (
        SELECT max(computed_at) FROM runs AS earlier
        WHERE earlier.as_of < own.as_of AND earlier.computed_at < own.computed_at
    ) AS previously_computed_at FROM runs AS own WHERE is_current"""
"""A query for the rows that `IS_REJECTED_FOR_RUN` calls `night`."""


def gaps_table(key: str, rows: pl.DataFrame) -> Table:
    """Return a table for some rows of the view `model_gaps`."""
    columns = {
        **DESK,
        "pv": Column("value", "amount"),
        "dv01": Column("dv01", "amount"),
        "possible_loss": Column("could_cost", "amount"),
        "message": Column("left_out", "prose"),
    }
    return Table(key, columns, rows)


def material_gaps(night: ReportedRun) -> Table:
    """Return the material model gaps, each for the lowest desks that have it."""
    return gaps_table("material_gaps", night.frame(MATERIAL_GAPS))


def incomplete(night: ReportedRun) -> Table:
    """Return the incomplete desks that have no incomplete desk below them."""
    return Table(
        "incomplete_desks",
        DESK | {"incomplete_reason": Column("why", "prose")},
        night.frame(
            f"""WITH incomplete AS (FROM desk_risk WHERE as_of = $as_of AND NOT is_complete)
            SELECT desk, incomplete_reason FROM incomplete
            WHERE desk NOT IN (SELECT parent_desk FROM incomplete WHERE parent_desk IS NOT NULL)
            ORDER BY {TREE_ORDER}"""
        ),
    )


def carried_forward(night: ReportedRun) -> Table:
    """Return the desks whose positions are those of an earlier date, the oldest first.

    A parent is listed only if its own positions are older than those of all desks below it.
    """
    return Table(
        "carried_forward",
        DESK | {"positions_as_of": Column("positions_of", "date")},
        night.frame(
            f"""WITH carried AS (FROM desk_risk WHERE as_of = $as_of AND positions_as_of < as_of)
            SELECT desk, positions_as_of FROM carried AS own WHERE NOT EXISTS (
                FROM carried WHERE parent_desk = own.desk AND positions_as_of = own.positions_as_of)
            ORDER BY positions_as_of, {TREE_ORDER}"""
        ),
    )


def rejected(night: ReportedRun) -> Table:
    """Return the rejections that affect this date, or are in files loaded since the date before."""
    return Table(
        "rejected_input",
        {
            "file": Column("file"),
            "line": Column("line", "count"),
            **DESK,
            "column": Column("column"),
            "value": Column("value"),
            "reason": Column("why", "prose"),
        },
        night.frame(
            f"""WITH night AS ({RUN_TIMES} AND run_id = $run_id)
            SELECT DISTINCT file, line, desk, "column", value, reason, is_whole_file
            FROM rejected_rows AS rejected
            JOIN (SELECT file_id, loaded_at FROM input_files) USING (file_id), night
            WHERE coalesce({IS_REJECTED_FOR_RUN}, kind = 'positions'
                AND file_id IN (SELECT file_id FROM run_inputs WHERE run_id = $run_id)
                AND (rejected.as_of IS NULL OR rejected.as_of IN (
                    SELECT positions_as_of FROM desk_risk WHERE run_id = $run_id)))
            ORDER BY is_whole_file DESC, file, line, "column", desk"""
        ),
    )


def warnings(night: ReportedRun) -> Table:
    """Return the date's data warnings, those that stopped a run first."""
    return Table(
        "data_warnings",
        {"check_name": Column("check", "check"), **DESK, "message": Column("warning", "prose")},
        night.frame(
            f"""SELECT check_name, desk, message, stopped_run, is_accepted FROM warnings
            WHERE as_of = $as_of AND (stopped_run OR {IS_NO_MATERIAL_GAP})
            ORDER BY stopped_run DESC, check_name, desk, message"""
        ),
    )
