"""ShardLost workers, interrupted runs and the output, also with a real scheduler and worker processes on loopback."""

import gzip
import json
import os
import random
import signal
import subprocess
import sys

import pytest

from rdfctx import InputError, RdfctxError, chase_graph, check_graph
from rdfctx.cluster.running import hosts, journal, runners

from ..programs import EX
from .helpers import embedded, in_this_process, read_back, write

RULES = """:p(X, Z) :- :p(X, Y), :p(Y, Z). :s(X, N) :- :p(X, :n3). [loop] ! :- :s(X, N), :p(:n0, X), :p(X, :n2), strlen(str(X)) > 2."""
KILLED_IN_THE_SECOND_ROUND = """
import os, signal, sys
from rdfctx import chase_graph
from tests.cluster.helpers import in_this_process
from rdfctx.cluster.running.journal import Journal
record = Journal.record
Journal.record = lambda self, name, done: os.kill(os.getpid(), signal.SIGKILL) if name == "step 5" else record(self, name, done)
with in_this_process():
    chase_graph(sys.argv[2:], sys.argv[1], workers=2, regime="none")
"""


@pytest.fixture
def graph(tmp_path):
    """Its files, and the closure that they must give."""
    lines = [f"<{EX}n{n}> <{EX}p> <{EX}n{n + 1}> <{EX}g{n % 2}> .\n" for n in range(8)]
    files = write(tmp_path, data_nq="".join(lines), times_ttl=":g0 ctx:from 2000 . :g1 ctx:to 2009 .", rules_dlp=RULES)
    embedded(files, tmp_path / "expected.nq", regime="none")
    return files, read_back(tmp_path / "expected.nq")


def before_step(monkeypatch, name, action):
    record = journal.Journal.record

    def watched(self, step, done):
        if step == name:
            monkeypatch.setattr(journal.Journal, "record", record)
            action(self)
        record(self, step, done)

    monkeypatch.setattr(journal.Journal, "record", watched)


def interrupt(_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("seed", range(2))
def test_shards_may_be_lost_at_any_step(tmp_path, graph, monkeypatch, seed):
    (files, expected), draw, run, losses = graph, random.Random(seed), hosts.ShardHosts.run, []

    def losing(self, step, calls):
        if draw.random() < 0.2 and len(losses) < 5:
            losses.append(self._hosts.pop(draw.randrange(3), None))
        return run(self, step, calls)

    monkeypatch.setattr(hosts.ShardHosts, "run", losing)
    with in_this_process(smallest_crowd=seed):
        chase_graph(files, tmp_path / "out.nq", workers=3, regime="none")
        losses.clear()
        (found,) = check_graph(files, workers=3, regime="none")
    assert read_back(tmp_path / "out.nq") == expected
    assert "data.nq" in str(found)


@pytest.mark.parametrize(
    ("step", "workers", "resumed"), [("part 1", 2, True), ("step 6", 1, True), ("step 6", 3, False)]
)
def test_an_interrupted_run_goes_on_unless_there_are_more_workers(tmp_path, graph, monkeypatch, step, workers, resumed):
    (files, expected), output = graph, tmp_path / "out.nq"
    output.write_text("earlier")
    before_step(monkeypatch, step, interrupt)
    with in_this_process():
        with pytest.raises(KeyboardInterrupt):
            chase_graph(files, output, workers=2, regime="none")
        assert output.read_text() == "earlier"
        assert chase_graph(files, output, workers=workers, regime="none").resumed == resumed
    assert read_back(output) == expected
    assert not list(tmp_path.glob(".out*"))


@pytest.mark.parametrize("change", ["data.nq", "times.ttl", "rules.dlp", "message"])
def test_nothing_outdated_or_damaged_is_taken_up(tmp_path, graph, monkeypatch, change):
    def run():
        return chase_graph(graph[0], tmp_path / "out.nq", workers=2, regime="none")

    before_step(monkeypatch, "step 6", interrupt)
    with in_this_process():
        with pytest.raises(KeyboardInterrupt):
            run()
        if change == "message":
            for path in tmp_path.glob(".out.nq.scratch/*.parcels"):
                path.write_bytes(path.read_bytes().replace(b"n3", b"n4"))
            with pytest.raises(RdfctxError, match="is damaged"):
                run()
        else:
            path = tmp_path / change
            path.write_text(path.read_text().replace("n3", "n4").replace("2009", "2008"))
        assert not run().resumed


def test_a_second_run_on_one_output_is_refused(tmp_path, graph, monkeypatch):
    def run():
        return chase_graph(graph[0], tmp_path / "out.nq", workers=2, regime="none")

    def second_run(_):
        with pytest.raises(InputError, match="another run is writing it"):
            run()

    before_step(monkeypatch, "step 2", second_run)
    with in_this_process():
        run()
    assert read_back(tmp_path / "out.nq") == graph[1]


def test_a_folder_gets_a_file_from_each_worker(tmp_path, graph):
    (files, expected), folder = graph, tmp_path / "out"
    with in_this_process():
        chase_graph(files, f"{folder}/", workers=3, regime="none")
        chase_graph(files, folder, workers=2, regime="none")
        chase_graph(files, tmp_path / "out.nq.gz", workers=3, regime="none")
        assert sorted(os.listdir(folder)) == ["part-0000.nq", "part-0001.nq"]
        (tmp_path / "joined.nq").write_bytes(b"".join(path.read_bytes() for path in folder.iterdir()))
        assert read_back(tmp_path / "joined.nq") == read_back(tmp_path / "out.nq.gz") == expected
        assert gzip.decompress((tmp_path / "out.nq.gz").read_bytes())
        (folder / "notes.txt").touch()
        with pytest.raises(InputError, match="holds more than an earlier output"):
            chase_graph(files, folder, workers=2)


def test_killed_workers_lose_nothing(tmp_path, graph, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with runners.local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        processes = client.run(os.getpid)
        assert all(address.startswith("tcp://127.0.0.1:") for address in (cluster.scheduler_address, *processes))
        before_step(monkeypatch, "step 5", lambda _: os.kill(min(processes.values()), signal.SIGKILL))
        with pytest.warns(match="contradicts itself"):
            report = chase_graph(graph[0], tmp_path / "out.nq", scheduler=cluster.scheduler_address, regime="none")
        assert min(processes.values()) not in client.run(os.getpid).values()
    assert report.workers == 2 and read_back(tmp_path / "out.nq") == graph[1]


def test_the_command_takes_up_a_killed_run(tmp_path, graph, cli):
    pytest.importorskip("distributed")
    (files, expected), output = graph, tmp_path / "out.nq"
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_THE_SECOND_ROUND, output, *files], timeout=120)
    assert killed.returncode == -signal.SIGKILL and not output.exists()
    done = cli("chase", *files, "-o", output, "--regime", "none", "--workers", 2)
    assert "going on from an interrupted run" in done.stderr
    assert read_back(output) == expected


def test_check_on_the_command_line(graph, cli):
    pytest.importorskip("distributed")
    done = cli("check", *graph[0], *"--regime none --workers 1 --format json".split(), status=1)
    (found,) = json.loads(done.stdout)["contradictions"]
    assert found["rule"] == "loop" and found["causes"]
    assert (
        "--mapping cannot be distributed"
        in cli("check", *graph[0], "--workers", 1, "--mapping", "prov", status=2).stderr
    )
