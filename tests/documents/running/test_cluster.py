"""Resuming, and Dask with a real scheduler and worker processes on loopback."""

import os
import signal
import socket
import subprocess
import sys

import pytest

from rdfctx import InputError
from rdfctx.cluster.running import runners
from rdfctx.documents.running import journal

from ..helpers import crawl, run, write

SMALL = {"batch": 2}
KILLED_AFTER_THREE_BATCHES = """
import os, signal, rdfctx, rdfctx.documents.running.journal as journal
append = journal.Draft.append
def dying(self, batch, *written):
    append(self, batch, *written) if batch.first < 6 else os.kill(os.getpid(), signal.SIGKILL)
journal.Draft.append = dying
rdfctx.chase_documents("documents", "out.nq", ontologies="ontologies", base="base", limits={"batch": 2})
"""


def output(folder):
    return (folder / "out.nq").read_bytes()


def before_batch(monkeypatch, first, action):
    append = journal.Draft.append

    def watched(self, batch, *written):
        if batch.first == first:
            action()
        append(self, batch, *written)

    monkeypatch.setattr(journal.Draft, "append", watched)


def interrupt():
    raise KeyboardInterrupt


def test_a_killed_run_resumes(tmp_path, cli):
    crawl(tmp_path)
    killed = subprocess.run([sys.executable, "-c", KILLED_AFTER_THREE_BATCHES], cwd=tmp_path, timeout=120)
    assert killed.returncode == -signal.SIGKILL
    assert not (tmp_path / "out.nq").exists()
    done = cli(*"documents documents --ontologies ontologies --base base --limit batch=2 -o out.nq".split())
    assert "12 documents (6 from an interrupted run)" in done.stderr
    assert not list(tmp_path.glob(".out*"))
    resumed = output(tmp_path)
    assert run(tmp_path, limits=SMALL).report.resumed == 0
    assert output(tmp_path) == resumed


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        (lambda folder: write(folder / "documents", d03=":changed a o1:A ."), 2),
        (lambda folder: write(folder / "ontologies", o1="o1:A rdfs:subClassOf o1:C ."), 0),
        (lambda folder: [path.unlink() for path in sorted((folder / "documents").iterdir())[4:]], 4),
        (lambda folder: os.truncate(path := folder / ".out.nq.draft", path.stat().st_size - 1), 6),
        (lambda folder: os.truncate(path := folder / ".out.nq.journal", path.stat().st_size - 1), 6),
    ],
)
def test_resuming_keeps_only_what_is_still_right(tmp_path, monkeypatch, change, kept):
    crawl(tmp_path)
    before_batch(monkeypatch, 8, interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, limits=SMALL)
    monkeypatch.undo()
    change(tmp_path)
    assert run(tmp_path, limits=SMALL).report.resumed == kept
    resumed = output(tmp_path)
    run(tmp_path, limits=SMALL)
    assert output(tmp_path) == resumed


def test_two_runs_cannot_write_one_output(tmp_path, monkeypatch):
    crawl(tmp_path)

    def second_run():
        with pytest.raises(InputError, match="another run is writing it"):
            run(tmp_path)

    before_batch(monkeypatch, 2, second_run)
    assert len(run(tmp_path, limits=SMALL).closure) == 12


def test_a_killed_worker_loses_nothing(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    write(crawl(tmp_path, 40), broken=":x")
    expected, embedded = run(tmp_path, limits=SMALL).report, output(tmp_path)
    with runners.local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        processes = client.run(os.getpid)
        assert all(address.startswith("tcp://127.0.0.1:") for address in (cluster.scheduler_address, *processes))
        killed = []

        def kill_the_holder_of_a_closure():
            holder = next(held[0] for key, held in client.who_has().items() if "itself" in key and held)
            killed.append(processes[holder])
            os.kill(processes[holder], signal.SIGKILL)

        before_batch(monkeypatch, 4, kill_the_holder_of_a_closure)
        assert run(tmp_path, limits=SMALL, scheduler=cluster.scheduler_address).report == expected
        assert killed[0] not in client.run(os.getpid).values()
    assert output(tmp_path) == embedded


def test_a_task_that_the_cluster_never_runs_is_sent_again(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    crawl(tmp_path)
    expected, submit, lost = run(tmp_path, limits=SMALL).report, distributed.Client.submit, []

    def losing_the_first_closure(client, step, *arguments, **options):
        if step is runners._itself and not lost:
            lost.append(step)
            options["resources"] = {"that no worker has": 1}
        return submit(client, step, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", losing_the_first_closure)
    monkeypatch.setattr(runners, "_POLL_SECONDS", 0.2)
    assert run(tmp_path, limits=SMALL, workers=1).report == expected
    assert lost


def test_workers_on_the_command_line(tmp_path, cli):
    pytest.importorskip("distributed")
    crawl(tmp_path)
    run(tmp_path, limits=SMALL)
    done = cli(*"documents documents --ontologies ontologies --workers 1 --limit batch=2".split())
    assert done.stdout.encode() == output(tmp_path)
    assert done.stderr.splitlines()[-1].startswith("note: 12 documents")


def test_a_scheduler_that_is_not_there(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    crawl(tmp_path, 1)
    monkeypatch.setattr(runners, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused, pytest.raises(InputError, match="cannot reach the Dask scheduler"):
        unused.bind(("127.0.0.1", 0))
        run(tmp_path, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
