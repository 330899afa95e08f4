"""`--cluster` on a real Dask scheduler, with workers in processes of their own."""

import shutil
import threading
from pathlib import Path

import psutil
import pytest
from batch.forks import forks
from batch.nights import assert_alike, copy_of, every_view
from batch.processes import free_port, wait_for
from batch.records import assert_one_graph, last_flow_run, tasks_of
from markets import TODAY
from workspaces import DAYS, Workspace, bond_row

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(prefect_url):
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": forks().get_start_method()}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **on_loopback
        ) as cluster,
    ):
        yield cluster


def pieces_done(cluster):
    return sum(prefix.state_counts["memory"] for prefix in cluster.scheduler.task_prefixes.values())


@pytest.mark.parametrize(
    ("name", "part_size"), [("savings-bank", 8), ("community-bank", 8), ("bond-fund", 2)]
)
def test_a_book_that_is_valued_in_parts_on_workers_has_the_same_figures(
    name, part_size, cluster, tmp_path, monkeypatch, prefect_url
):
    example = Path(__file__).parents[2] / "docs" / name
    alone, sent = (Workspace.existing(shutil.copytree(example, tmp_path / of)) for of in "ab")
    alone.run()
    monkeypatch.setattr("zinsrisk.analytics.portfolio.parts.PART_POSITIONS", part_size)
    before = pieces_done(cluster)
    assert sent.run("--cluster", cluster.scheduler_address).err == ""
    assert_one_graph(tasks_of(prefect_url, last_flow_run(prefect_url, sent)))
    assert pieces_done(cluster) > before + 8
    assert_alike(every_view(sent), every_view(alone))
    read = "SELECT * EXCLUDE (run_id) FROM run_quotes ORDER BY ALL"
    assert sent.rows(read) == alone.rows(read)


def test_a_backfill_split_by_dates_has_the_same_figures_though_a_worker_dies(bank, cluster):
    bank.positions(*(bond_row(n, "AB"[n % 2], 1e6, f"{n + 1}Y", as_of=DAYS[0]) for n in range(4)))
    alone, dates = copy_of(bank, "alone"), ("--from", DAYS[-8], "--to", TODAY)
    assert alone("backfill", *dates).status == 0
    killed = []

    def kill_a_busy_worker():
        workers = cluster.scheduler.workers
        busy = wait_for(lambda: [w for w in list(workers.values()) if w.processing], 0.01)[0]
        killed.append(cluster.workers[busy.name].pid)
        psutil.Process(killed[0]).kill()

    threading.Thread(target=kill_a_busy_worker, daemon=True).start()
    result = bank("backfill", *dates, "--cluster", cluster.scheduler_address)
    assert (result.status, len(killed)) == (0, 1), result
    assert_alike(every_view(bank), every_view(alone))


def test_a_missing_scheduler_is_a_clear_error(bank, monkeypatch):
    monkeypatch.setattr("zinsrisk.tasks.runtime.cluster._CONNECT_SECONDS", 0.5)
    address = f"tcp://127.0.0.1:{free_port()}"
    assert (
        f"no Dask scheduler with a worker at {address}"
        in bank.run("--cluster", address, status=1).err
    )


def test_a_cluster_that_has_lost_all_its_workers_is_a_clear_error(bank, cluster, monkeypatch):
    from zinsrisk.flows import night

    def estimate(*arguments, original=night.estimate):
        cluster.scale(0)
        wait_for(lambda: not cluster.scheduler.workers)
        return original(*arguments)

    monkeypatch.setattr(night, "estimate", estimate)
    monkeypatch.setattr("zinsrisk.tasks.runtime.cluster._CONNECT_SECONDS", 2)
    monkeypatch.setattr("zinsrisk.tasks.runtime.cluster._RESTART_SECONDS", 0.1)
    bank.positions(bond_row("1", "A"))
    result = bank.run("--cluster", cluster.scheduler_address, status=1)
    assert "no Dask scheduler with a worker" in result.err
