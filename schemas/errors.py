"""The one kind of error that is shown to users as a message, without a traceback."""


class ZinsriskError(Exception):
    """Something that the user can mend; the message says what and how."""

    def __str__(self) -> str:
        # A path may hold bytes that are no UTF-8, which Prefect's server and mail would refuse.
        return super().__str__().encode(errors="backslashreplace").decode()
