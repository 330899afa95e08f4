import pytest
from release.archive import unpack
from release.releases import RELEASES


@pytest.fixture(scope="session", params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def released(release, tmp_path_factory):
    """As the release left it. Tests read it with plain DuckDB only."""
    return unpack(release, tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="session")
def upgraded(release, tmp_path_factory, prefect_url):
    """After one run with no new input, whose result is `.outcome`. Tests leave it as it is."""
    from zinsrisk.flows import nightly

    workspace = unpack(release, tmp_path_factory.mktemp("upgraded"))
    workspace.outcome = nightly(str(workspace.path))
    return workspace
