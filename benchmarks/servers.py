"""Real servers on loopback, for the endpoint's benchmarks and tests."""

import json
import os
import random
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from http.client import HTTPConnection, HTTPException, HTTPMessage
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import urlencode

TOKEN = "test-token"
WRITER = {"Authorization": f"Bearer {TOKEN}"}
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
_SECONDS_TO_START = 120


class Answer(NamedTuple):
    status: int
    headers: HTTPMessage
    text: str


class _Process:
    query_path = update_path = "/sparql"
    port = 0

    def __init__(self, command: list[str]) -> None:
        self._log = tempfile.NamedTemporaryFile("a")  # noqa: SIM115
        # With no cached bytecode, compiling would take most of each start.
        unset = ("RDFCTX_TOKEN", "PYTHONDONTWRITEBYTECODE")
        environment = {name: value for name, value in os.environ.items() if name not in unset}
        self.process = subprocess.Popen(command, stderr=self._log, stdin=subprocess.DEVNULL, env=environment)
        deadline = time.monotonic() + _SECONDS_TO_START
        while not self._is_up():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.process.kill()
                raise RuntimeError(f"the server did not start: {self.log}")
            time.sleep(0.01)
        self.root = f"http://127.0.0.1:{self.port}"
        self.url = self.root + self.query_path

    def _is_up(self) -> bool:
        raise NotImplementedError

    @property
    def log(self) -> str:
        return Path(self._log.name).read_text()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.process.kill()
        self.process.wait(60)
        with self._log:
            assert "Traceback" not in self.log, self.log

    def connect(self) -> HTTPConnection:
        return HTTPConnection("127.0.0.1", self.port, timeout=120)

    def send(self, method: str, path: str, body: str | bytes | None = None, headers: Any = None) -> Answer:
        connection = self.connect()
        try:
            connection.request(method, path, body.encode() if isinstance(body, str) else body, headers or {})
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())
        finally:
            connection.close()

    def query(self, text: str, accept: str = "application/sparql-results+json", **parameters: Any) -> Answer:
        form = urlencode({"query": text} | parameters, doseq=True)
        return self.send("POST", self.query_path, form, FORM | {"Accept": accept})

    def update(self, text: str, **parameters: Any) -> Answer:
        return self.send("POST", self.update_path, urlencode({"update": text} | parameters), FORM | WRITER)

    def rows(self, text: str, **parameters: Any) -> Any:
        """The sorted values of a SELECT query, or the boolean of an ASK query."""
        answer = self.query(text, **parameters)
        assert answer.status == 200, answer.text
        if "boolean" in (result := json.loads(answer.text)):
            return result["boolean"]
        names, bindings = result["head"]["vars"], result["results"]["bindings"]
        return sorted(tuple(row[name]["value"] if name in row else "" for name in names) for row in bindings)


class Rdfctx(_Process):
    def __init__(self, *arguments: object, program: tuple[str, str] = ("-m", "rdfctx")) -> None:
        super().__init__([sys.executable, *program, "serve", "--port", "0", *map(str, arguments)])

    def _is_up(self) -> bool:
        announced = re.search(r"serving http://127\.0\.0\.1:(\d+)/", self.log)
        self.port = int(announced[1]) if announced else 0
        return bool(announced)


class Oxigraph(_Process):
    query_path, update_path = "/query", "/update"

    def __init__(self, *arguments: object) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        program = Path(sys.executable).parent / "oxigraph"
        super().__init__([str(program), "serve", "--bind", f"127.0.0.1:{self.port}", *map(str, arguments)])

    def _is_up(self) -> bool:
        return "Listening" in self.log


def kill_during_writes(store: Path, kills: int) -> int:
    """Checks after each kill that every acknowledged write is there, and no part of one. Returns their number."""
    draw, acknowledged = random.Random(kills), 0
    for round_ in range(kills + 1):
        with Rdfctx("--store", store, "--token", TOKEN) as server:
            counters = server.rows("SELECT ?n { ?counter <urn:ex:count> ?n }")
            stored = int(counters[0][0]) if counters else 0
            # The write that was under way may have been stored too.
            assert len(counters) <= 1 and stored in (acknowledged, acknowledged + 1), (counters, acknowledged)
            entries = server.rows("SELECT ?n (COUNT(*) AS ?parts) { ?entry <urn:ex:n> ?n ; ?p ?o } GROUP BY ?n")
            assert entries == sorted((str(number), "3") for number in range(1, stored + 1))
            acknowledged = _write_until_killed(server, stored, draw.uniform(0, 0.08)) if round_ < kills else stored
    return acknowledged


def _write_until_killed(server: Rdfctx, last: int, seconds: float) -> int:
    killer = threading.Timer(seconds, server.process.kill)
    for number in range(last + 1, last + 10_000):
        # Each write takes something away and adds something, with blank nodes, in two graphs.
        update = f"""DELETE WHERE {{ ?counter <urn:ex:count> ?n }} ; INSERT DATA {{ [] <urn:ex:count> {number} .
            _:entry <urn:ex:n> {number} . GRAPH <urn:ex:log> {{ _:entry <urn:ex:a> 1 ; <urn:ex:b> 2 }} }}"""
        try:
            answer = server.update(update)
        except (OSError, HTTPException):
            assert number > last + 1, server.log
            return number - 1
        assert answer.status == 204, answer.text
        if number == last + 1:
            killer.start()
    raise AssertionError("the server outlived the kill")
