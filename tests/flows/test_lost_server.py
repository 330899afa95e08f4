"""The user's Prefect server wants a login, and then dies."""

import subprocess
import sys

from batch.mail import html_of, mail_server
from batch.processes import PATIENCE_SECONDS, environment, started
from batch.records import events_of, last_flow_run
from markets import TODAY
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings
from workspaces import NO_WARNING, bond_row

LOGIN = "admin:right-password"
RUN_AND_KILL_SERVER = """
import os, signal, sys
from zinsrisk.cli.app import main
from zinsrisk.warehouse.results import runs

server_pid = int(sys.argv.pop(1))

def enqueue_for_new_runs(*given, original=runs.enqueue_for_new_runs, **named):
    os.kill(server_pid, signal.SIGKILL)
    sys.modules["zinsrisk.tasks.runtime.stage"].RETRY_DELAYS_SECONDS = [0, 0]
    return original(*given, **named)

runs.enqueue_for_new_runs = enqueue_for_new_runs
sys.exit(main())
"""


def test_a_server_that_wants_a_login_and_then_dies(bank, tmp_path, events_url, monkeypatch):
    bank.settings(NO_WARNING + '[notify.risk]\nurl_env = "RISK_URL"').positions(bond_row("1", "A"))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1")
    env = environment(
        PREFECT_HOME=tmp_path,
        PREFECT_SERVER_API_AUTH_STRING=LOGIN,
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_ENABLED="false",
    )
    command = sys.executable, "-P", "-m", "zinsrisk.flows.server_process"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with mail_server() as mail, started(*command, env=env, **pipes) as server:
        monkeypatch.setenv("RISK_URL", mail.url("risk"))
        print("start", file=server.stdin, flush=True)
        url = f"http://127.0.0.1:{int(server.stdout.readline())}/api"

        for login in (
            {PREFECT_API_URL: url},
            {PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: "admin:wrong-password"},
            {PREFECT_API_URL: url.replace("//", "//admin:wrong-password@")},
        ):
            with temporary_settings(login):
                refusal = bank.run(status=1).err
            [message] = mail.take("risk")
            for text in (refusal, html_of(message)):
                assert "PREFECT_API_AUTH_STRING" in text and "PREFECT_API_KEY" in text
                assert "wrong-password" not in text

        night = subprocess.run(
            [
                sys.executable,
                "-P",
                "-c",
                RUN_AND_KILL_SERVER,
                str(server.pid),
                "run",
                "--workspace",
                bank.path,
            ],
            env=environment(
                PREFECT_HOME=tmp_path, PREFECT_API_URL=url, PREFECT_API_AUTH_STRING=LOGIN
            ),
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS / 2,  # Prefect alone would go on for longer.
        )
        assert night.returncode == 1
        *before, error = night.stderr.splitlines()
        assert before == ["Sent to risk."]
        assert f"The figures are stored, but the Prefect server at {url} does not answer" in error
        assert "Limits in breach" in night.stdout
        assert "still queued" in night.stdout
        assert bank.value("SELECT max(as_of) FROM desk_risk") == TODAY
        subjects = [message["Subject"] for message in mail.take("risk")]
        assert subjects == [f"bank {TODAY}: needs attention", "bank: the night FAILED"]

        assert "Nothing new" in bank.run("--fail-on-breach").out
        [event] = events_of(events_url, last_flow_run(events_url, bank))
        assert event["event"] == "zinsrisk.limit.breached"
        assert not mail.boxes
