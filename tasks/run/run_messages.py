"""The notes and failures that a flow run reports to the user."""

from dataclasses import dataclass, field


class ReportNote(str):
    """The note that names a report's page. A command prints only the last of these."""


@dataclass
class RunMessages:
    """The messages that the stages of one flow run have collected."""

    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    """Any of these makes the flow fail, but only after it has finished all other work."""
