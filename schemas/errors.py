"""The error class that is shown to users as a message, without a traceback."""

import codecs

ESCAPE_BYTES = "zinsrisk.escape_bytes"
r"""An error handler for encoding, which writes a file name's byte that is not UTF-8 like \xe4."""


def _escaped(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end]
    return text.encode("ascii", "backslashreplace").decode().replace(r"\udc", r"\x"), error.end


codecs.register_error(ESCAPE_BYTES, _escaped)


class ZinsriskError(Exception):
    """An error that the user can fix. Its message says what is wrong and how to fix it."""

    def __str__(self) -> str:
        # A path may hold bytes that are not UTF-8, which Prefect's server and mail would refuse.
        return super().__str__().encode(errors=ESCAPE_BYTES).decode()
