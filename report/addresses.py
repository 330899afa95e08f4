"""The addresses of desks and incidents within a page, which are the same on every date."""

from urllib.parse import quote


def desk_id(desk: str, part: str = "desk") -> str:
    """Return the id of a desk's section, or of a part of it, such as `desk-Markets/Swaps`.

    The name is percent-encoded, so two different names never share an id, and a link survives
    being pasted into a mail.
    """
    return f"{part}-{quote(desk)}"


def incident_id(number: int) -> str:
    """Return the id of the place where a page explains an incident."""
    return f"incident-{number}"
