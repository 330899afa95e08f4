"""The settings that `zinsrisk check --suggest` drafts for an export of positions."""

from dataclasses import dataclass, field

from ..file_settings import Reading


@dataclass
class Draft:
    """The drafted settings tables of a position source.

    `doubts` holds a comment for each uncertain entry, by table and key.
    """

    settings: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    compute: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)
    doubts: dict[tuple[str, str], str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def as_reading(self, spelling: Reading) -> Reading:
        """Return the settings for reading a file with this draft, in the given spelling."""
        tables = {
            name: getattr(self, name) for name in ("columns", "compute", "values", "defaults")
        }
        return spelling.model_copy(update=tables | self.settings)

    def add_computed(self, ours: str, sql: str, doubt: str) -> None:
        """Draft an expression for one of our columns, with a comment."""
        self.compute[ours], self.doubts["compute", ours] = sql, doubt

    def add_column(self, theirs: str, ours: str, doubt: str) -> None:
        """Map a column of the export to one of ours, or to "" to ignore it, with a comment."""
        self.columns[theirs], self.doubts["columns", theirs] = ours, doubt
