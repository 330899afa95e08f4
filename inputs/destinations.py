"""The `[notify.NAME]` tables of the settings, which say who is notified after a night's run."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, field_validator

from ..analytics.parameters.base import Table


class Destination(Table):
    """A mailbox or a chat that receives notifications.

    Its URL contains a secret, and the settings are stored with each run. So the settings only name
    the environment variable that holds the URL.
    """

    url_env: str
    when: Literal["trouble", "always"] = "trouble"
    attach_report: bool = True

    @field_validator("url_env")
    @classmethod
    def _require_variable_name(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name):
            raise ValueError(
                "is the name of the environment variable that holds the URL, in capitals, such "
                'as "RISK_MAIL_URL"; the URL itself must stay out of the settings'
            )
        return name


def _require_plain_names(tables: Any) -> Any:
    """Reject a destination or a key whose name is not a plain word.

    This check runs first, because any other error would quote the key, which might be a URL.
    """
    if isinstance(tables, dict):
        keys = [key for table in tables.values() if isinstance(table, dict) for key in table]
        if not all(re.fullmatch(r"[\w-]{1,60}", key) for key in [*tables, *keys]):
            raise ValueError("name a destination and its keys with letters, digits, - and _ only")
    return tables


Destinations = Annotated[dict[str, Destination], BeforeValidator(_require_plain_names)]
