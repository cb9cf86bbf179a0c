"""/rules and /load in a worker: the store's rule files, and the write that `rdfctx load` has worked out."""

from ...formats.files import as_utf8, extension
from ...formats.syntaxes import SYNTAXES
from ...storage.changes import Change
from ...storage.content import Record
from ...storage.database import Write
from ...storage.handover import take_write
from ...storage.rules import RuleFiles
from ..messages import Asked, Refusal, Reply, Written
from .conditions import check_write, hash_of_text, tagged
from .served import Served


def _files(served: Served) -> RuleFiles:
    return RuleFiles(served.database.records(served.past), served.editor.reading)


def _named(files: RuleFiles, asked: Asked) -> Record:
    if (record := files.find(name := asked.required("name"))) is None:
        raise Refusal(404, files.missing(name))
    return record


def list_rules(served: Served, asked: Asked) -> Reply:
    return Reply.of_json(_files(served).listed())


def get_rules(served: Served, asked: Asked) -> Reply:
    text = _named(_files(served), asked)["rules"]["text"]
    return tagged(asked, hash_of_text(text), "txt", lambda: Reply(text.encode(), "text/plain"))


def put_rules(served: Served, asked: Asked) -> Written:
    files, name = _files(served), asked.required("name")
    earlier = files.find(name)
    check_write(asked, lambda: hash_of_text(earlier["rules"]["text"]) if earlier else None)
    syntax = earlier["rules"]["syntax"] if earlier else SYNTAXES.get(extension(name), "")
    record = files.with_text(name, as_utf8(asked.body, name), syntax, asked.root + "rules/", earlier)
    return Written(Change(), Reply(status=204 if earlier else 201), Write.of_rules(record))


def delete_rules(served: Served, asked: Asked) -> Written:
    record = _named(files := _files(served), asked)
    check_write(asked, lambda: hash_of_text(record["rules"]["text"]))
    return Written(Change(), Reply(status=204), Write.of_rules(files.without(record)))


def take_load(served: Served, asked: Asked) -> Written:
    return Written(Change(), Reply(), take_write(served.database, asked.required("write")))
