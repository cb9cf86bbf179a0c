"""Past a limit the command refuses, names the option, and stays within a cap on memory and time."""

import os
import signal
import subprocess
import sys
import time
import zlib

import pytest

from ..programs import PREFIXES

resource = pytest.importorskip("resource")

TRIPLE = "<a:s> <a:p> <a:o> ."
RDF_XML = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="a:"><rdf:Description rdf:about="a:s"><p>{}</p></rdf:Description></rdf:RDF>'


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 31, 1 << 31))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


def laughs():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    return f'<!DOCTYPE rdf:RDF [<!ENTITY e0 "ha">{entities}]>' + RDF_XML.format("&e12;")


def bomb():
    packer = zlib.compressobj(9, wbits=31)
    return b"".join(packer.compress(b" " * (1 << 24)) for _ in range(9)) + packer.flush()


DEEP = 100_000
CASES = {
    "entities": ("a.rdf", laughs, ["check"]),
    "inflation": ("a.ttl.gz", bomb, ["check"]),
    "nesting in JSON-LD": ("a.jsonld", lambda: '{"a:p":' * DEEP + "1" + "}" * DEEP, ["check"]),
    "nesting of triple terms": ("a.ttl", lambda: "<a:s> <a:p> " + "<<( <a:s> <a:p> " * DEEP + "1" + " )>>" * DEEP + ".", ["check"]),
    "nesting in DLGP": ("a.dlp", lambda: "q(Y) :- p(X), Y = " + "(" * DEEP + "X" + ")" * DEEP + ".", ["check"]),
    "nesting in SPARQL": ("a.nt", lambda: TRIPLE, ["query", "-q", "ASK " + "{" * 9000 + "}" * 9000]),
    "atoms in a rule": ("a.dlp", lambda: "q(X) :- " + ", ".join(f"p{n}(X)" for n in range(5000)) + ".", ["check"]),
    "operators in a rule": ("a.dlp", lambda: "p(1). q(Y) :- p(X), Y = " + "+".join("X" * DEEP) + ".", ["check"]),
    "operators in SPARQL": ("a.nt", lambda: TRIPLE, ["query", "-q", "ASK { FILTER(" + "+".join("1" * 50_000) + ") }"]),
    "facts": ("a.dlp", lambda: "r(X, Y, Z) :- p(X), p(Y), p(Z). " + "".join(f"p({n}). " for n in range(2000)), ["check", "--limit", "facts=3000000"]),
    "contexts": ("a.dlp", lambda: "".join(f"p(a) {{| ctx:source s{n} |}}. " for n in range(64)), ["scope", "--by", "source", "--limit", "contexts=50", "-q", "? :- p(a)."]),
    "lineage": ("a.dlp", lambda: "! :- r(X, X). r(X, Z) :- r(X, Y), r(Y, Z). " + "".join(f"r({a}, {b}). " for a in range(14) for b in range(14) if a != b), ["repairs", "--limit", "lineage=50000"]),
    "derivations": ("a.dlp", lambda: "q(a) :- p(X), p(Y). " + "".join(f"p({n}) {{| ctx:probability 0.1 |}}. " for n in range(2500)), ["probability", "-q", "? :- q(a)."]),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_a_limit(cli, tmp_path, case):
    name, make, (command, *options) = CASES[case]
    content = make()
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert f"--limit {case.split()[0]}=N" in cli(command, name, *options, status=2, preexec_fn=capped).stderr


def test_what_people_really_bring_is_within_the_limits(cli, tmp_path):
    (tmp_path / "a.rdf").write_text(
        '<!DOCTYPE rdf:RDF [<!ENTITY a "http://example.org/"><!ENTITY b "&a;b">]>' + RDF_XML.format("&b;" * 1000)
    )
    (tmp_path / "b.ttl").write_text(PREFIXES + ":a :p " + "[ :p " * 5000 + "(" + "1 " * 5000 + ")" + " ]" * 5000 + ".")
    long_query = "ASK { ?s ?p ?o FILTER(?o IN (" + ", ".join(map(str, range(3000))) + ")) }"
    assert cli("query", "a.rdf", "b.ttl", "-q", long_query, preexec_fn=capped).stdout == "true\n"


@pytest.mark.parametrize("command", ["query", "chase"])
def test_ctrl_c_stops_at_once_and_leaves_no_half_written_file(tmp_path, command):
    (tmp_path / "a.dlp").write_text("r(X, Y) :- p(X), p(Y). " + "".join(f"p(c{n}). " for n in range(1500)))
    (tmp_path / "out.nt").write_text("as before")
    endless = "SELECT (COUNT(*) AS ?n) { ?a a ?x . ?b a ?x . ?c a ?x . ?d a ?x }"
    options = ["-o", "out.nt"] if command == "chase" else ["-q", endless]
    process = subprocess.Popen(
        [sys.executable, "-m", "rdfctx", command, "a.dlp", *options], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    )
    try:
        for _ in range(12_000 if command == "chase" else 600):
            if len(os.listdir(tmp_path)) > 2:
                break
            time.sleep(0.005)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=20)[1]
    finally:
        process.kill()
    assert process.returncode in (130, -signal.SIGINT)
    assert sorted(os.listdir(tmp_path)) == ["a.dlp", "out.nt"]
    assert (tmp_path / "out.nt").read_text() == "as before"
