"""Read the members of a zip file. An xlsx workbook is a zip file too."""

from zipfile import BadZipFile, ZipFile


def zip_part(archive: ZipFile, name: str) -> bytes:
    """Return a member's bytes. Raise `BadZipFile` if it is missing or cannot be unpacked."""
    try:
        return archive.read(name)
    except KeyError:
        raise BadZipFile(f"its part {name} is missing") from None
    except (ValueError, OverflowError, OSError) as error:
        raise BadZipFile(f"its part {name} cannot be unpacked: {error}") from None
