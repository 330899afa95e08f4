"""Detection of a column's format: day or month first, and decimal point or decimal comma."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ...schemas.messages.message import Message
from ..file_contents import FileRefused

# Up to this share, cells in another format than the rest of their column are treated as typing
# errors, and are rejected.
_MAX_OUTLIER_SHARE = 0.1
# This many unambiguous cells in a column override a setting, which may be meant for other files.
_MIN_CONCLUSIVE_CELLS = 3


@dataclass(frozen=True)
class Evidence:
    """What the cells of a column show about its format.

    `votes` counts, for each format, the cells that are valid in that format only. `doubtful` is the
    first cell whose value depends on the format, and `line` is its line in the file.
    """

    votes: Counter[str]
    doubtful: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class FormatDetector:
    """Chooses between two formats, from the cells of a file and from a setting.

    `ambiguity` describes the problem in a message. `configured` is the value of `setting`, if the
    user has set it, and `default` is the format to assume when there is no evidence.
    """

    ambiguity: str
    setting: str
    choices: tuple[str, str]
    configured: str | None
    default: str | None

    def detect(
        self, column: Evidence, file: Iterable[Evidence], unused: Iterable[Evidence] = ()
    ) -> str:
        """Return the format of a column, or raise `FileRefused` if it is ambiguous.

        The column's own evidence counts first, then that of the other parsed columns (`file`), then
        the settings, and last that of the columns which are not read (`unused`).
        """
        votes = +column.votes or sum((other.votes for other in file), Counter())
        majority, count = (votes.most_common(1) or [(None, 0)])[0]
        is_clear = count > 0 and count >= (1 - _MAX_OUTLIER_SHARE) * votes.total()
        if majority and is_clear and column.votes[majority] >= _MIN_CONCLUSIVE_CELLS:
            return majority
        if column.doubtful is None:
            shown = majority if is_clear else self.configured or majority
            return shown or self.default or self.choices[0]
        if is_clear and self.configured not in (None, majority):
            raise FileRefused(
                Message(
                    "cell_format_contradicts_setting",
                    cell=column.doubtful,
                    doubt=self.ambiguity,
                    setting=self.setting,
                    configured=self.configured,
                    detected=majority,
                ),
                column.line,
            )
        chosen = self.configured or (majority if is_clear else None if votes else self.default)
        if chosen is None:
            if not votes and (others := [evidence for evidence in unused if +evidence.votes]):
                return self.detect(column, others)
            shown = (
                Message("other_cells_show_both_formats")
                if votes
                else Message("no_cell_shows_the_format")
            )
            raise FileRefused(
                Message(
                    "cell_format_ambiguous",
                    cell=column.doubtful,
                    doubt=self.ambiguity,
                    evidence=shown,
                    setting=self.setting,
                    first=self.choices[0],
                    second=self.choices[1],
                ),
                column.line,
            )
        return chosen
