"""Create an empty workspace."""

from importlib.resources import files
from pathlib import Path

from ...schemas.errors import ZinsriskError
from ..inbox.listing import INBOX, kinds
from ..settings import SETTINGS_FILE


def create_workspace(directory: Path) -> None:
    """Create a workspace's folders, its settings file and its templates.

    The templates go beside the inbox, so that no run mistakes them for input.
    """
    if (directory / SETTINGS_FILE).exists():
        raise ZinsriskError(f"{directory} is a workspace already; nothing was changed")
    for folder in (*(f"{INBOX}/{kind}" for kind in kinds()), f"{INBOX}/curves/UST", "templates"):
        (directory / folder).mkdir(parents=True, exist_ok=True)
    templates = files("zinsrisk.inputs.templates").iterdir()
    for template in (entry for entry in templates if entry.name.endswith((".csv", ".toml"))):
        folder = directory if template.name == SETTINGS_FILE else directory / "templates"
        if not (folder / template.name).exists():
            (folder / template.name).write_bytes(template.read_bytes())
