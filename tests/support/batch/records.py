"""What a Prefect server holds on a flow run, through its API."""

import httpx
from batch.processes import wait_for

_LOOPBACK = {"trust_env": False, "verify": False, "timeout": 60}


def ask(url, what, **filters):
    try:
        return httpx.post(f"{url}/{what}/filter", json=filters, **_LOOPBACK).json()
    except httpx.ConnectError:
        return None


def flow_runs_of(url, workspace):
    """The latest first. Other tests use the server at the same time."""
    runs = ask(url, "flow_runs", sort="START_TIME_DESC")
    return [run for run in runs if run["parameters"].get("workspace") == str(workspace.path)]


def last_flow_run(url, workspace):
    return flow_runs_of(url, workspace)[0]


def tasks_of(url, run):
    return ask(url, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})


def events_of(url, run):
    related = {"id": [f"prefect.flow-run.{run['id']}"]}
    wanted = {"event": {"prefix": ["zinsrisk."]}, "related": related}
    return ask(url, "events", filter=wanted)["events"]


def warnings_of(url, run):
    def lines():
        logs = ask(url, "logs", logs={"flow_run_id": {"any_": [run["id"]]}})
        return (
            any(log["message"].startswith("Finished") and not log["task_run_id"] for log in logs)
            and logs
        )

    return [log["message"] for log in wait_for(lines) if log["level"] == 30]


def assert_one_graph(tasks):
    links = [
        {task["id"], *(given["id"] for inputs in task["task_inputs"].values() for given in inputs)}
        for task in tasks
    ]
    reached = links[0]
    for _ in links:
        reached = reached.union(*(link for link in links if link & reached))
    assert len(tasks) > 3
    assert reached == {task["id"] for task in tasks}
