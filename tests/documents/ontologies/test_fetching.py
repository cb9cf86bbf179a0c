"""Fetching ontologies. Every IRI that could be fetched is on a server that the test starts on loopback."""

import gzip
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from rdfctx import InputError
from rdfctx.documents.ontologies.addresses import Allowed, is_public

from ..helpers import HEAD, run, write


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        page = self.server.pages.get(self.path, (404, {}, b""))
        with suppress(OSError):
            if answer := page(self) if callable(page) else page:
                status, headers, body = answer
                self.send_response(status)
                for header in ({"Content-Length": len(body)} | headers).items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve():
    servers = []

    def start():
        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        server.host, server.pages, server.requests = f"127.0.0.1:{server.server_port}", {}, []
        server.url, server.over = f"http://{server.host}", threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        return server

    yield start
    for server in servers:
        server.over.set()
        server.shutdown()
        server.server_close()


def turtle(text, **headers):
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    return 200, {"Content-Type": "text/turtle; charset=utf-8"} | named, (HEAD + text).encode()


def redirect(to):
    return 303, {"Location": to}, b""


SUBCLASS = turtle("<#A> rdfs:subClassOf <#B> .")


def fetched(folder, server, classes="/o#A", **options):
    write(folder / "documents", d=" ".join(f":x a <{server.url}{name}> ." for name in classes.split()))
    result = run(folder, **{"fetch": True, "allow": [server.host]} | options)
    result.inferred = {t.replace(server.url, "") for t in result.closure["d"] - result.asserted["d"] if t[:2] == ":x"}
    return result


def test_nothing_is_fetched_unless_asked_and_allowed(tmp_path, serve):
    (server := serve()).pages["/o"] = SUBCLASS
    assert not fetched(tmp_path, server, fetch=False, allow=()).inferred
    assert f"--allow {server.host}" in fetched(tmp_path, server, allow=()).warnings
    assert server.requests == []
    assert fetched(tmp_path, server, allow=["private"]).inferred == {":x a </o#B>"}


def test_slash_namespaces_with_redirects_and_negotiation(tmp_path, serve):
    server = serve()
    xml = f"""<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
        xmlns:s="http://www.w3.org/2000/01/rdf-schema#"><s:Class rdf:about="/v/B"/><s:Class rdf:about="/v/A">
        <s:subClassOf rdf:resource="{server.url}/o#A"/></s:Class></rdf:RDF>"""
    server.pages = {
        "/v/A": lambda asked: redirect("/spec" if "application/rdf+xml" in asked.headers["Accept"] else "/page"),
        "/spec": (
            200,
            {"Content-Type": "application/rdf+xml", "Content-Encoding": "gzip"},
            gzip.compress(xml.encode()),
        ),
        "/o": SUBCLASS,
        "/w/": turtle("<A> rdfs:subClassOf <B> . <B> a owl:Class ."),
    }
    result = fetched(tmp_path, server, "/v/A /v/B /w/A")
    assert result.inferred == {":x a </o#A>", ":x a </o#B>", ":x a </w/B>"}
    assert result.imports["d"] == {server.url + path for path in ("/spec", "/o", "/w/")}
    assert sorted(server.requests) == ["/o", "/spec", "/v/A", "/w/", "/w/A"]


def test_a_redirect_is_checked_like_the_first_address(tmp_path, serve):
    server, inner = serve(), serve()
    inner.pages["/o"] = SUBCLASS
    local = write(tmp_path / "local", o=f"<{server.url}/file#A> rdfs:subClassOf <#B> .") / "o.ttl"
    server.pages = {"/o": redirect(inner.url + "/o"), "/file": redirect(local.as_uri())}
    result = fetched(tmp_path, server, "/o#A /file#A")
    assert (result.inferred, inner.requests) == (set(), [])
    assert f"--allow {inner.host}" in result.warnings
    assert "--allow files" in result.warnings
    result = fetched(tmp_path, server, "/o#A /file#A", allow=[server.host, inner.host, "files"])
    assert result.imports["d"] == {inner.url + "/o", local.as_uri()}


def test_file_iris_are_refused_unless_allowed(tmp_path):
    write(tmp_path, local="<#A> rdfs:subClassOf <#B> .")
    write(tmp_path / "documents", d=":x a <../local.ttl#A> .")
    assert not run(tmp_path, fetch=True).imports
    assert run(tmp_path, fetch=True, allow=["files"]).imports["d"] == {(tmp_path / "local.ttl").as_uri()}


def test_a_fetched_ontology_cannot_take_anothers_name(tmp_path, serve):
    server = serve()
    server.pages = {
        "/a": turtle("</o> a owl:Ontology . <#A> a owl:Class . </o#A> rdfs:subClassOf <#Bad> ."),
        "/o": SUBCLASS,
    }
    write(tmp_path / "documents", c=f":x a <{server.url}/a#A> .")
    assert fetched(tmp_path, server).inferred == {":x a </o#B>"}


def trickle(handler):
    handler.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
    while not handler.server.over.wait(0.1):
        handler.wfile.write(b" ")


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        (trickle, "--limit fetch-seconds"),
        (turtle("#" * 5000), "--limit fetch-bytes"),
        ((200, {}, gzip.compress(b" " * 100_000)), "--limit fetch-bytes"),
        (redirect("/o"), "--limit fetch-redirects"),
        ((500, {}, b""), "status 500"),
        ((200, {"Content-Type": "text/html"}, b"<html>"), "no RDF"),
        ((200, {"Content-Length": 99}, b"#"), "ends too early"),
        (turtle("<#A> a"), "/o:1:"),
    ],
)
def test_what_cannot_be_fetched_is_a_missing_import(tmp_path, serve, page, cause):
    (server := serve()).pages["/o"] = page
    result = fetched(tmp_path, server, limits={"fetch-bytes": 2000, "fetch-seconds": 1 if page is trickle else 60})
    assert (result.report.documents, result.report.missing) == (1, {server.url + "/o#": 1})
    assert cause in result.warnings


@pytest.mark.parametrize("limit", ["fetch-depth", "fetch-requests"])
def test_an_endless_chain_of_imports_is_cut(tmp_path, serve, limit):
    server = serve()
    server.pages = {f"/{n}": turtle(f"<#A> rdfs:subClassOf </{n + 1}#A> .") for n in range(9)}
    result = fetched(tmp_path, server, "/0#A", limits={limit: 2})
    assert server.requests == ["/0", "/1"]
    assert result.inferred == {":x a </1#A>", ":x a </2#A>"}
    assert f"--limit {limit}" in result.warnings


def test_the_cache(tmp_path, serve):
    server, base = serve(), tmp_path / "base"
    stale = turtle("<#A> rdfs:subClassOf <#B> .", ETag='"1"', Cache_Control="max-age=0")
    unchanged = 304, {"Cache-Control": "no-cache"}, b""
    server.pages = {"/o": SUBCLASS, "/s": lambda asked: unchanged if asked.headers["If-None-Match"] else stale}
    results = [fetched(tmp_path, server, "/o#A /s#A", base=base) for _ in range(2)]
    assert server.requests == ["/o", "/s", "/s"]
    assert (results[1].inferred, results[1].report.closures) == ({":x a </o#B>", ":x a </s#B>"}, 0)
    assert not fetched(tmp_path, server, base=base, allow=()).inferred

    server.pages["/s"] = turtle("<#A> rdfs:subClassOf <#C> .", Cache_Control="max-age=0")
    assert fetched(tmp_path, server, "/s#A", base=base).inferred == {":x a </s#C>"}
    server.pages["/s"] = lambda asked: None  # it hangs up
    result = fetched(tmp_path, server, "/s#A", base=base)
    assert result.inferred == {":x a </s#C>"}
    assert "using an old copy" in result.warnings


def test_a_busy_host_is_waited_for_only_without_a_copy(tmp_path, serve):
    server, base = serve(), tmp_path / "base"
    answers = [(429, {"Retry-After": "0"}, b""), turtle("<#A> rdfs:subClassOf <#B> .", Cache_Control="max-age=0")]
    answers += [(503, {"Retry-After": "10"}, b""), (503, {"Retry-After": "3600"}, b"")]
    server.pages["/o"] = lambda asked: answers.pop(0) if asked.headers["User-Agent"] == "me" else (403, {}, b"")
    first, second = (fetched(tmp_path, server, base=base, user_agent="me") for _ in range(2))
    assert first.inferred == second.inferred == {":x a </o#B>"}
    assert "using an old copy" in second.warnings
    assert "asks to wait 3,600 s" in fetched(tmp_path, server, user_agent="me").warnings


def test_which_addresses_are_public():
    private = """127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 224.0.0.1 255.255.255.255
        ::1 :: fe80::1%eth0 fd00::1 fec0::1 ff02::1 ::ffff:127.0.0.1 ::10.0.0.1 64:ff9b::a00:1 2002:a00:1::"""
    assert [address for address in private.split() if is_public(address)] == []
    assert all(map(is_public, ["93.184.216.34", "2606:2800:220:1::1", "::ffff:93.184.216.34", "64:ff9b::5db8:d822"]))


def test_allowing_one_host_allows_no_other():
    allowed = Allowed(["Intranet", "[::1]:8080"])
    asked = [("intranet", 81), ("::1", 8080), ("::1", 80), ("other", 80)]
    assert [allowed.private(*server) for server in asked] == [True, True, False, False]
    with pytest.raises(InputError, match="HOST:PORT"):
        Allowed(["http://intranet/"])
