"""The tables `[notify.NAME]` of the settings: who hears of a night."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, field_validator

from ..analytics.parameters.base import Table


class Destination(Table):
    """A mailbox or a chat. Its URL holds a secret, and the settings are stored with each run."""

    url_env: str
    when: Literal["trouble", "always"] = "trouble"
    attach_report: bool = True

    @field_validator("url_env")
    @classmethod
    def _is_no_url(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name):
            raise ValueError(
                "is the name of the environment variable that holds the URL, in capitals, such "
                'as "RISK_MAIL_URL"; the URL itself must stay out of the settings'
            )
        return name


def _plainly_named(tables: Any) -> Any:
    """Checked first, as any other error would quote the key, which might be a URL."""
    if isinstance(tables, dict):
        keys = [key for table in tables.values() if isinstance(table, dict) for key in table]
        if not all(re.fullmatch(r"[\w-]{1,60}", key) for key in [*tables, *keys]):
            raise ValueError("name a destination and its keys with letters, digits, - and _ only")
    return tables


Destinations = Annotated[dict[str, Destination], BeforeValidator(_plainly_named)]
