"""What a flow run has to tell the user, beside its figures."""

from dataclasses import dataclass, field


@dataclass
class RunMessages:
    """The messages that the stages of one flow run have collected."""

    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    """Each makes the flow fail, but only after it has done all else that it can."""
