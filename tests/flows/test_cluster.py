"""`--cluster` on a real Dask scheduler, with workers in processes of their own."""

import re
import shutil
import threading
from pathlib import Path

import fastexcel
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


def test_a_bank_whose_every_step_is_sent_in_pieces_has_the_same_figures_and_workbook(
    cluster, tmp_path, monkeypatch, prefect_url
):
    example = Path(__file__).parents[2] / "docs" / "savings-bank"
    alone, sent = (Workspace.existing(shutil.copytree(example, tmp_path / of)) for of in "ab")
    alone.run()
    for name, size in {
        "warehouse.positions.BLOCK_POSITIONS": 25,
        "warehouse.ingest._SHARED_BYTES": (0, 10**7),
        "tasks.parcels._LARGE_ROWS": 20,
        "analytics.pricing.revaluation._MOST_PIECES": 2,
        "analytics.pricing.revaluation._PIECE_WORK": 2**20,
        "analytics.pricers.bermudan.prices._PIECE_CONTRACTS": 10,
        "analytics.pricing.revaluation._SHARED_ABOVE_WORK": 0,
        "report.sheet_rows._BATCH_ROWS": 300,
    }.items():
        monkeypatch.setattr(f"zinsrisk.{name}", size)
    before = pieces_done(cluster)
    assert sent.run("--cluster", cluster.scheduler_address).err == ""
    assert_one_graph(tasks_of(prefect_url, last_flow_run(prefect_url, sent)))
    assert pieces_done(cluster) > before + 15
    assert_alike(every_view(sent), every_view(alone))
    read = "SELECT * EXCLUDE (run_id) FROM run_quotes ORDER BY ALL"
    assert sent.rows(read) == alone.rows(read)
    books = [fastexcel.read_excel(next(of.path.glob("reports/*.xlsx"))) for of in (alone, sent)]
    heights = [[book.load_sheet(name).height for name in book.sheet_names] for book in books]
    assert heights[0] == heights[1]
    assert max(heights[1]) > 300
    pages = [next(of.path.glob("reports/*.html")).read_text("utf-8") for of in (alone, sent)]
    cells = [re.findall(r'<th[^>]*>(.*?)</th>|class="n amount"[^>]*>(.*?)<', of) for of in pages]
    assert cells[0] == cells[1] != []


def test_a_file_that_is_read_in_blocks_there_has_the_same_rows(bank, cluster, monkeypatch):
    rows = [bond_row(n, "AB"[n % 2]) for n in range(8)]
    bank.positions(*rows, rows[0], bond_row("x", "A", notional="many"))
    alone = copy_of(bank, "alone")
    alone.run(status=3)
    monkeypatch.setattr("zinsrisk.inputs.readers.blocks.BLOCK_BYTES", 250)
    bank.run("--cluster", cluster.scheduler_address, status=3)
    assert_alike(every_view(bank), every_view(alone))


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
    monkeypatch.setattr("zinsrisk.tasks.workers._CONNECT_SECONDS", 0.5)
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
    monkeypatch.setattr("zinsrisk.tasks.workers._CONNECT_SECONDS", 2)
    monkeypatch.setattr("zinsrisk.tasks.workers._RESTART_SECONDS", 0.1)
    bank.positions(bond_row("1", "A"))
    result = bank.run("--cluster", cluster.scheduler_address, status=1)
    assert "no Dask scheduler with a worker" in result.err
