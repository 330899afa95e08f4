import gc
import os
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

import certifi
import pytest
from hypothesis import HealthCheck, settings
from tiers import is_slow

# Before Prefect is imported: tests touch neither the user's server nor their Prefect folder.
_PREFECT_HOME = tempfile.TemporaryDirectory(prefix="prefect-", ignore_cleanup_errors=True)
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
os.environ.pop("PREFECT_API_URL", None)
os.environ.pop("ZINSRISK_DEBUG", None)
os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
# The tests run in several processes, which more threads would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("POLARS_MAX_THREADS", "1")
# The server records a night's tasks in a few transactions, and not in fifty.
os.environ["PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE"] = "200"
os.environ["PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL"] = "1"
# Each HTTP client loads the trusted certificates, and on loopback one is enough.
_TRUSTED = Path(_PREFECT_HOME.name, "trusted.pem")
_TRUSTED.write_text("".join(certifi.contents().partition("-----END CERTIFICATE-----")[:2]))
os.environ.update(SSL_CERT_FILE=str(_TRUSTED), PREFECT_API_SSL_CERT_FILE=str(_TRUSTED))
# Or each command that a test starts would compile the whole source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(100_000)

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("ZINSRISK_TEST_EXAMPLES", "12")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
_SHARED_SERVER = "ZINSRISK_TEST_SERVER"
_BUILT_DEMO = os.environ.get("ZINSRISK_TEST_DEMO")
_SHARED_BY_FILES = {
    "demo": "demo",
    "events_url": "events",
    **dict.fromkeys(("released", "upgraded"), "release"),
    **dict.fromkeys(("stored", "replayed"), "decisions"),
}
_FORKING = ("test_cluster", "test_faults")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a fixture go to one process, and the short ones fill the end."""
    for item in items:
        shared = [name for name in _SHARED_BY_FILES if name in item.fixturenames]
        own = "forks" if item.path.stem in _FORKING else item.nodeid.partition("::")[0]
        group = _SHARED_BY_FILES[shared[0]] if shared else own
        item.add_marker(pytest.mark.xdist_group(group))
        path = item.path.relative_to(Path(__file__).parent).as_posix()
        if is_slow(path) or {"demo", "events_url"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    with_nights = {item.path for item in items if "prefect_url" in item.fixturenames}
    items.sort(key=lambda item: item.path not in with_nights)
    gc.freeze()  # What is imported by now stays, and need not be searched for garbage.


@pytest.fixture(scope="session")
def real_data():
    """Published files that may not be redistributed; see docs/development/contributing.md."""
    folder = os.environ.get("ZINSRISK_REAL_DATA", "")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the published curve and position files are absent; set ZINSRISK_REAL_DATA")
    return Path(folder).resolve()


def _start_server(config, keeps_events=False):
    """Writing events is a third of a server's work, and few tests read them."""
    from zinsrisk.flows.server import _TemporaryServer

    stack = ExitStack()
    config.add_cleanup(stack.close)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED", str(keeps_events))
        server = _TemporaryServer(stack, keeps_records=False)
    server.start()
    url = server.url()
    assert url, server.last_error_line()
    return url


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    from compiling import compile_rights

    os.environ[_SHARED_SERVER] = _start_server(config)
    compile_rights()


@pytest.fixture(scope="session")
def prefect_url(pytestconfig):
    """One real Prefect server on loopback, for all the tests' processes and their subprocesses."""
    from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_TO_API_ENABLED, temporary_settings
    from zinsrisk.flows.server import prefect_server

    url = os.environ["PREFECT_API_URL"] = os.environ.get(_SHARED_SERVER) or _start_server(
        pytestconfig
    )
    quiet = {PREFECT_API_URL: url, PREFECT_LOGGING_TO_API_ENABLED: False}
    with temporary_settings(quiet), prefect_server():
        yield url
    del os.environ["PREFECT_API_URL"]


@pytest.fixture(scope="session")
def _server_with_events(pytestconfig):
    return _start_server(pytestconfig, keeps_events=True)


@pytest.fixture
def events_url(prefect_url, _server_with_events):
    """The test's flows run on a temporary server that holds their events and logs."""
    from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_TO_API_ENABLED, temporary_settings
    from zinsrisk.tasks.runtime.prefect_api import TEMPORARY_URL

    token = TEMPORARY_URL.set(_server_with_events)
    with temporary_settings(
        {PREFECT_API_URL: _server_with_events, PREFECT_LOGGING_TO_API_ENABLED: True}
    ):
        yield _server_with_events
    TEMPORARY_URL.reset(token)


@pytest.fixture(scope="session", autouse=True)
def _small_stores(tmp_path_factory):
    import small_stores

    with pytest.MonkeyPatch.context() as patch:
        small_stores.use(patch, tmp_path_factory.mktemp("empty"))
        yield


@pytest.fixture
def workspace(tmp_path, prefect_url):
    """A workspace with minimal settings and 300 days of a synthetic curve."""
    from workspaces import Workspace

    return Workspace(tmp_path / "bank").with_curve()


@pytest.fixture(scope="session")
def demo(tmp_path_factory, prefect_url):
    """The finished demo, with what it printed in `.result`. Tests must leave it as it is.

    ZINSRISK_TEST_DEMO names a demo to copy instead. Tests that read `.result` are then skipped.
    """
    from workspaces import Workspace, zinsrisk

    class CopiedDemo(Workspace):
        @property
        def result(self):
            pytest.skip("ZINSRISK_TEST_DEMO is set, so what the demo printed is unknown")

    path = tmp_path_factory.mktemp("demo") / "bank"
    if _BUILT_DEMO:
        return CopiedDemo.existing(shutil.copytree(_BUILT_DEMO, path))
    result = zinsrisk("demo", path)
    assert result.status == 0, result
    workspace = Workspace.existing(path)
    workspace.result = result
    return workspace


@pytest.fixture
def no_reports(monkeypatch):
    """Nights write an empty report, which is much quicker."""
    from zinsrisk.report.writer import Report

    def write_report(workspace, as_of, run_id):
        page = workspace / "reports" / f"{as_of}.html"
        page.parent.mkdir(exist_ok=True)
        page.touch()
        return Report([page], "")

    monkeypatch.setattr("zinsrisk.tasks.report.write_files", write_report)
    monkeypatch.setattr("zinsrisk.report.index.write_index", lambda workspace, failure: None)


@pytest.fixture(scope="session")
def _with_curve_loaded(tmp_path_factory):
    from batch.nights import load
    from workspaces import Workspace

    workspace = Workspace(tmp_path_factory.mktemp("loaded") / "bank").with_curve()
    load(workspace)
    return workspace.path


@pytest.fixture
def bank(_with_curve_loaded, tmp_path, prefect_url, no_reports):
    """The usual workspace, quicker: its curve is loaded, and its nights write an empty report."""
    from workspaces import Workspace

    return Workspace.existing(shutil.copytree(_with_curve_loaded, tmp_path / "bank"))
