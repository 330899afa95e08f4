"""Which of two readings a column has: day or month first, decimal point or comma."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ...schemas.messages.message import Message
from ..file_contents import FileRefused

# Up to this share, cells that go against the rest of their column are slips, and are rejected.
_SLIPS = 0.1
# So many cells of its own outweigh a setting, which may be meant for other files.
_PROOF = 3


@dataclass(frozen=True)
class Evidence:
    """How many cells of a column allow one reading only, and the first that allows both."""

    votes: Counter[str]
    doubtful: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class Question:
    """What is in doubt, and the setting that settles it."""

    doubt: str
    setting: str
    choices: tuple[str, str]
    answer: str | None
    presumed: str | None

    def settle(
        self, column: Evidence, file: Iterable[Evidence], unused: Iterable[Evidence] = ()
    ) -> str:
        """The column's own evidence counts first, then the file's, then the settings, and last
        that of the columns which are not read.
        """
        votes = +column.votes or sum((other.votes for other in file), Counter())
        leader, count = (votes.most_common(1) or [(None, 0)])[0]
        is_clear = count > 0 and count >= (1 - _SLIPS) * votes.total()
        if leader and is_clear and column.votes[leader] >= _PROOF:
            return leader
        if column.doubtful is None:
            shown = leader if is_clear else self.answer or leader
            return shown or self.presumed or self.choices[0]
        if is_clear and self.answer not in (None, leader):
            raise FileRefused(
                Message(
                    "cell_format_contradicts_setting",
                    cell=column.doubtful,
                    doubt=self.doubt,
                    setting=self.setting,
                    configured=self.answer,
                    detected=leader,
                ),
                column.line,
            )
        reading = self.answer or (leader if is_clear else None if votes else self.presumed)
        if reading is None and not votes and (others := [of for of in unused if +of.votes]):
            return self.settle(column, others)
        if reading is None:
            shown = (
                Message("other_cells_show_both_formats")
                if votes
                else Message("no_cell_shows_the_format")
            )
            raise FileRefused(
                Message(
                    "cell_format_ambiguous",
                    cell=column.doubtful,
                    doubt=self.doubt,
                    evidence=shown,
                    setting=self.setting,
                    first=self.choices[0],
                    second=self.choices[1],
                ),
                column.line,
            )
        return reading
