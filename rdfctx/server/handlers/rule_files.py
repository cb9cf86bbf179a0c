"""/rules and /load in a worker: the store's rule files, and the write that `rdfctx load` has worked out."""

from ...formats.files import as_utf8, extension
from ...formats.syntaxes import SYNTAXES
from ...storage.changes import Change
from ...storage.content import Record
from ...storage.database import Write
from ...storage.handover import take_write
from ...storage.rules import RuleFiles
from ..messages import Asked, Refusal, Reply, Written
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
    return Reply(_named(_files(served), asked)["rules"]["text"].encode(), "text/plain")


def put_rules(served: Served, asked: Asked) -> Written:
    files, name = _files(served), asked.required("name")
    earlier = files.find(name)
    syntax = earlier["rules"]["syntax"] if earlier else SYNTAXES.get(extension(name), "")
    record = files.with_text(name, as_utf8(asked.body, name), syntax, asked.root + "rules/", earlier)
    return Written(Change(), Reply(status=204 if earlier else 201), Write.of_rules(record))


def delete_rules(served: Served, asked: Asked) -> Written:
    files = _files(served)
    return Written(Change(), Reply(status=204), Write.of_rules(files.without(_named(files, asked))))


def take_load(served: Served, asked: Asked) -> Written:
    return Written(Change(), Reply(), take_write(served.database, asked.required("write")))
