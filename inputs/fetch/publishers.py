"""Find the release timetable of the publisher that a curve file comes from."""

from pathlib import Path

from ..file_contents import FileRefused
from ..layouts.timetables import Timetable
from ..readers.files import curve_layouts
from ..settings import Settings
from .folder import source_of
from .sources import PUBLISHERS


def timetable_of(path: Path, settings: Settings) -> Timetable | None:
    """Return the timetable of a file's publisher, or None if it is not recognised.

    A download is recognised by its name, even if the file no longer exists.
    """
    if source := source_of(path.name):
        return PUBLISHERS[source].timetable
    try:
        layouts = curve_layouts(path, settings)
    except FileRefused:
        return None
    return next((layout.timetable for layout in layouts if layout.timetable), None)
