"""Store and read the codes and parameters of English texts, from which reports translate them."""

from collections.abc import Iterable

import polars as pl

from ...schemas.messages.message import Message
from .database import Database
from .warehouse import Warehouse


def record_messages(warehouse: Warehouse, texts: Iterable[str]) -> None:
    """Keep the code and parameters of messages that belong to no single run."""
    rows = [(str(text), text.to_json()) for text in texts if isinstance(text, Message)]
    if rows:
        with warehouse.using("said", pl.DataFrame(rows, ["text", "message_json"], orient="row")):
            warehouse.execute(
                """INSERT INTO store.messages (text, message_json)
                FROM said
                EXCEPT SELECT text, message_json FROM store.messages WHERE run_id IS NULL"""
            )


def messages_of_runs(database: Database, run_ids: list[int]) -> dict[str, str]:
    """Return the JSON of each message that these runs' reports can show, by its English text."""
    query = """SELECT text, message_json FROM store.messages
        WHERE run_id IN (SELECT unnest(?::INTEGER[])) OR run_id IS NULL"""
    return dict(database.rows(query, run_ids))
