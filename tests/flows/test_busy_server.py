"""Prefect's server refuses a request with HTTP 503 while its database is locked or it restarts."""

import httpx
import pytest
from markets import TODAY
from workspaces import bond_row


def refuse(monkeypatch, path, times):
    """Refuse the first requests to this path. Return a list that collects them."""
    refused, send = [], httpx.HTTPTransport.handle_request

    def handle_request(transport, request):
        if request.url.path.endswith(path) and len(refused) < times:
            refused.append(request)
            return httpx.Response(503, headers={"Retry-After": "0"}, json={})
        return send(transport, request)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", handle_request)
    return refused


@pytest.mark.parametrize("path", ["/health", "/flows/", "/flow_runs/", "/set_state"])
def test_a_night_waits_for_a_busy_server(bank, monkeypatch, path):
    refused = refuse(monkeypatch, path, times=5)
    bank.positions(bond_row("1", "A"))
    bank.run()
    assert len(refused) == 5
    assert bank.value("SELECT max(as_of) FROM desk_risk") == TODAY


@pytest.mark.parametrize("path", ["/health", "/flow_runs/"])
def test_a_server_that_stays_busy_is_a_clear_error(bank, monkeypatch, path):
    refuse(monkeypatch, path, times=100)
    bank.positions(bond_row("1", "A"))
    result = bank.run(status=1)
    assert "does not answer properly (HTTP 503)" in result.err
