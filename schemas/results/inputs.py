"""Declare the tables of what a run has read, and of the problems that it found in its input."""

from .table import Column, Count, Day, Flag, Key, Nullable, NullableKey, Number, ResultTable, Text


class RunSliceRows(ResultTable, name="run_slices"):
    """The position rows that a run used, by file, desk and date."""

    for_rejected_desk = "as given"

    file_id: Key[Count]
    desk: Key[Text]
    positions_as_of: Key[Day]


class QuoteReadRows(ResultTable, name="quote_reads"):
    """The ranges of dates that a run read from each market series."""

    merges_repeats = True

    kind: Key[Text]
    name: Key[Text]
    from_date: Key[Day]
    to_date: Key[Day]


class InputReadRows(ResultTable, name="input_reads"):
    """A hash of each other input of a run."""

    name: Key[Text]
    digest: Column[Text]


class RejectionRows(ResultTable, name="rejections"):
    """Rows that were read, but could not be valued or applied on the date."""

    for_rejected_desk = "as given"

    file_id: Key[Count]
    line: Key[Count]
    column: Column[Text]
    reason: Column[Text]
    value: Nullable[Text]
    desk: Nullable[Text]
    position_id: Nullable[Text]


class WarningRows(ResultTable, name="findings"):
    """The data warnings of a run."""

    for_rejected_desk = "as given"
    merges_repeats = True  # Two series of one name, such as a curve and a currency, warn alike.

    check_name: Key[Text]
    desk: NullableKey[Text]
    message: Key[Text]


class MessageRows(ResultTable, name="messages"):
    """The code and the parameters of each warning and reason in a run's other tables."""

    merges_repeats = True

    text: Key[Text]
    message_json: Key[Text]


class ReconciliationRows(ResultTable, name="reconciliations"):
    """Each total of the ledger, beside that of the positions."""

    for_rejected_desk = "as given"

    desk: Key[Text]
    currency: Key[Text]
    side: Key[Text]
    ledger_date: Column[Day]
    ledger: Column[Number]
    loaded: Column[Number]
    is_reconciled: Column[Flag]
    file_id: Column[Count]
    line: Column[Count]
