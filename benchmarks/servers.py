"""Real servers on loopback, for the endpoint's benchmarks and tests."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from http.client import HTTPConnection, HTTPMessage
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
            time.sleep(0.003)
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
        return _rows(answer.text)


def _rows(text: str | bytes) -> Any:
    if "boolean" in (result := json.loads(text)):
        return result["boolean"]
    names, bindings = result["head"]["vars"], result["results"]["bindings"]
    return sorted(tuple(row[name]["value"] if name in row else "" for name in names) for row in bindings)


class Client:
    """It keeps its connection open, and expects every request to succeed."""

    def __init__(self, server: _Process) -> None:
        self._server, self._connection = server, server.connect()

    def _post(self, path: str, fields: dict[str, str], headers: dict[str, str]) -> bytes:
        self._connection.request("POST", path, urlencode(fields).encode(), FORM | headers)
        body = (response := self._connection.getresponse()).read()
        assert response.status in (200, 204), body
        return body

    def ask(self, query: str, parameters: dict[str, str] | None = None) -> bytes:
        accept = {"Accept": "application/sparql-results+json"}
        return self._post(self._server.query_path, {"query": query} | (parameters or {}), accept)

    def rows(self, query: str, parameters: dict[str, str] | None = None) -> Any:
        return _rows(self.ask(query, parameters))

    def update(self, text: str) -> None:
        self._post(self._server.update_path, {"update": text}, WRITER)


class Rdfctx(_Process):
    def __init__(self, *arguments: object, program: tuple[str, str] = ("-m", "rdfctx")) -> None:
        super().__init__([sys.executable, *program, "serve", "--port", "0", *map(str, arguments)])

    def _is_up(self) -> bool:
        announced = re.search(r"serving http://127\.0\.0\.1:(\d+)/", self.log)
        self.port = int(announced[1]) if announced else 0
        return bool(announced)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class Oxigraph(_Process):
    query_path, update_path = "/query", "/update"
    program = Path(sys.executable).parent / "oxigraph"

    def __init__(self, *arguments: object) -> None:
        self.port = _free_port()
        super().__init__([str(self.program), "serve", "--bind", f"127.0.0.1:{self.port}", *map(str, arguments)])

    def _is_up(self) -> bool:
        return "Listening" in self.log


class Virtuoso(_Process):
    """With the limits of its stock configuration. Anyone may write, and so may dba:dba at /sparql-auth."""

    program = shutil.which("virtuoso-t") or shutil.which("virtuoso-t", path=Path(sys.prefix, "virtuoso", "bin"))
    _SETTINGS = """[Database]
DatabaseFile={folder}/virtuoso.db
ErrorLogFile={folder}/virtuoso.log
LockFile={folder}/virtuoso.lck
TransactionFile={folder}/virtuoso.trx
xa_persistent_file={folder}/virtuoso.pxa
TempStorage=TempDatabase
[TempDatabase]
DatabaseFile={folder}/temp.db
TransactionFile={folder}/temp.trx
[Parameters]
ServerPort=127.0.0.1:{sql_port}
DisableUnixSocket=1
CaseMode=2
[HTTPServer]
ServerPort=127.0.0.1:{port}
ServerRoot={folder}
ServerThreads=10
MaxKeepAlives=10
KeepAliveTimeout=10
Charset=UTF-8
[SPARQL]
ResultSetMaxRows=10000
MaxQueryExecutionTime=60
"""

    def __init__(self, folder: Path) -> None:
        self.port, self.sql_port = _free_port(), _free_port()
        settings = folder / "virtuoso.ini"
        settings.write_text(self._SETTINGS.format(folder=folder, port=self.port, sql_port=self.sql_port))
        super().__init__([str(self.program), "+foreground", "+configfile", str(settings)])
        self.sql("""GRANT SPARQL_UPDATE TO "SPARQL"; DB.DBA.RDF_DEFAULT_USER_PERMS_SET('nobody', 7);""")

    def sql(self, statements: str) -> None:
        folder = Path(str(self.program)).parent
        client = shutil.which("isql-vt", path=folder) or folder / "isql"  # Debian's name, or the usual one
        command = [str(client), f"127.0.0.1:{self.sql_port}", "dba", "dba", f"exec={statements}"]
        subprocess.run(command, check=True, capture_output=True)

    def _is_up(self) -> bool:
        return "Server online" in self.log and self.log.count("online at") > 1
