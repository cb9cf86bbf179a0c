"""Files that workers read in parts."""

import gzip

import pytest

from rdfctx import InputError, RdfctxWarning, chase_graph
from rdfctx.cluster.reading import input_files, parts

from ..programs import EX
from .helpers import assert_as_embedded, in_this_process, write

CTX, RDF = "https://w3id.org/rdfctx#", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
JOIN = ":r(X, Z) :- :p(X, Y), :p(Y, Z)."


@pytest.fixture(autouse=True)
def tiny_parts(monkeypatch):
    monkeypatch.setattr(parts, "PART_BYTES", 150)


def chain(length, node="_:b{}"):
    return "".join(f"{node.format(n)} <{EX}p> {node.format(n + 1)} .\n" for n in range(length))


def test_a_blank_node_is_one_in_all_parts_and_another_in_the_next_file(tmp_path):
    files = write(tmp_path, a_nt="\ufeff" + chain(9).replace("\n", "\r\n"), b_nt=chain(5).strip(), r_dlp=JOIN)
    (packed := tmp_path / "c.nq.gz").write_bytes(gzip.compress(chain(7).encode()))
    report = assert_as_embedded([*files, packed], 3, regime="none")
    assert (report.read, report.written) == (21, 21 + 8 + 4 + 6)


def test_annotations_in_other_files_and_parts_than_their_triples(tmp_path):
    quoted = f"<< <{EX}c> <{EX}p> <{EX}d> >>"
    data = f"""{quoted} <{CTX}from> "2003" .
<{EX}a> <{EX}p> <{EX}b> <{EX}g> .
<{EX}b> <{EX}p> <{EX}c> <{EX}g> .
<{EX}r> <{RDF}reifies> <<( <{EX}b> <{EX}p> <{EX}c> )>> .
<{EX}r> <{RDF}reifies> <<( <{EX}d> <{EX}p> <{EX}e> )>> .
<{EX}g> <{EX}level> <{EX}high> <{EX}h> .
<{EX}x> <{EX}level> <{EX}low> .
<{CTX}scenario> <{CTX}granularity> <{CTX}year> .
{quoted} <{CTX}to> "2009-05" .
"""
    said = """:g ctx:from 2001 ; ctx:source :A . :h ctx:to 1990 . :r ctx:to "2005-03" ; ctx:source :A, :B .
        :level a ctx:ScaleDimension ; ctx:levels (:high :low) ."""
    files = write(tmp_path, data_nq=data, said_ttl=said, r_dlp=JOIN.replace(").", ') {| ctx:from "2004-06" |}.'))
    for workers, syntax in (2, "nt"), (3, "ttl"), (5, "trig"):
        assert_as_embedded(files, workers, syntax=syntax, regime="none", strict=True)


def test_graphs_that_share_a_reifier_keep_their_own_annotations(tmp_path):
    classic = ":m rdf:subject :{0} ; rdf:predicate :p ; rdf:object :{1} ; ctx:from {2} ."
    graphs = (
        f":g{n} {{ :a{n} :p :b{n} ~ :n {{| ctx:from {2000 + n} |}} . {classic.format(f'b{n}', f'c{n}', 1990 + n)} }}"
        for n in range(4)
    )
    data = "".join(graphs) + ":n ctx:to 2010 . :n { :x :p :y }"
    assert_as_embedded(write(tmp_path, data_trig=data, r_dlp=JOIN), 3, regime="none", strict=True)


@pytest.mark.parametrize("name", ["data.nt", "data.nt.gz"])
def test_a_message_counts_lines_from_the_start_of_the_file(tmp_path, name):
    def run(last_line, **options):
        data = (chain(30) + last_line).encode()
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith("gz") else data)
        chase_graph(tmp_path / name, tmp_path / "out.nt", workers=2, regime="none", **options)

    with in_this_process():
        with pytest.raises(InputError, match=f"{name}:31:"):
            run("<a:s> <a:p> .\n")
        with pytest.raises(InputError, match=f"{name}:31:"):
            run("<a:s> <a:p> <a:b c> .\n", strict=True)
        assert [path.name for path in tmp_path.iterdir()] == [name]
        with pytest.warns(RdfctxWarning, match=f"{name}:31:"):
            run("<a:s> <a:p> <a:b c> .\n")


def test_faulty_and_loose_annotations_are_reported(tmp_path):
    data = f'<a:s> <a:p> <a:o> <a:g> .\n<a:g> <{CTX}from> "soon" .\n<a:loose> <{CTX}from> "2001" .\n'
    with in_this_process(), pytest.warns(RdfctxWarning) as caught:
        report = chase_graph(write(tmp_path, data_nq=data), tmp_path / "out.nq", workers=3, regime="none")
    assert sorted(str(warning.message)[:19] for warning in caught) == ["1 faulty annotation", "ctx: properties hav"]
    assert report.written == 0


def test_a_declaration_is_read_from_a_small_file_and_refused_in_a_large_one(tmp_path, monkeypatch):
    data = f"<a:s> <a:p> <a:o> <a:g> .\n<a:g> <a:place> <a:here> .\n<a:place> <{RDF}type> <{CTX}SetDimension> .\n"
    files = write(tmp_path, data_nq=data)
    assert_as_embedded(files, 2, regime="none")
    monkeypatch.setattr(input_files, "_SMALL_BYTES", 10)
    with in_this_process(), pytest.raises(InputError, match=r"data.nq: .* cannot hold the dimension <a:place>"):
        chase_graph(files, tmp_path / "out.nq", workers=2)
    assert_as_embedded([*files, *write(tmp_path, own_ttl="<a:place> a ctx:SetDimension .")], 2, regime="none")
