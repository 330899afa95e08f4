"""The command `notify`."""

from .options import DONE, FAILED, HERE, Workspace


def notify(name: str | None = None, /, *, workspace: Workspace = HERE) -> int:
    """Send a test message to the destinations that the settings name under [notify.NAME].

    Example: zinsrisk notify risk-team

    Parameters
    ----------
    name
        One destination. Default: all.
    """
    from ..inputs.settings import load_settings
    from ..report.notification_text import Notification
    from ..schemas.errors import ZinsriskError
    from ..tasks.notifications.channel import Undelivered
    from ..tasks.notifications.delivery import Notifier

    settings = load_settings(workspace)
    names = [known for known in settings.notify if name in (None, known)]
    if not names:
        known = ", ".join(settings.notify) or "none; add a table [notify.NAME] with url_env"
        raise ZinsriskError(f"there is no such destination. The settings have {known}")
    notifier, status = Notifier(workspace, settings.title, settings.notify), DONE
    text = "This is a test. zinsrisk can reach this destination."
    for known in names:
        try:
            print(notifier.send(known, Notification("zinsrisk: a test", "success", notices=[text])))
        except Undelivered as error:
            print(f"NOT sent to {known}: {error}.")
            status = FAILED
    return status
