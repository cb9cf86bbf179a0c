"""/rules in a worker: the store's rule files, to list, read, replace and remove."""

from ...formats.files import as_utf8, extension
from ...formats.syntaxes import SYNTAXES
from ...storage.changes import Change
from ...storage.content import Record
from ...storage.rules import RuleFiles
from ..messages import Asked, Refusal, Reply
from .served import Served
from .transaction import Written


def _files(core: Served) -> RuleFiles:
    return RuleFiles(core.database.records(), core.reading)


def _named(files: RuleFiles, asked: Asked) -> Record:
    if (record := files.find(name := asked.required("name"))) is None:
        raise Refusal(404, files.missing(name))
    return record


def list_rules(core: Served, asked: Asked) -> Reply:
    return Reply.of_json(_files(core).listed())


def get_rules(core: Served, asked: Asked) -> Reply:
    return Reply(_named(_files(core), asked)["rules"]["text"].encode(), "text/plain")


def put_rules(core: Served, asked: Asked) -> Written:
    files, name = _files(core), asked.required("name")
    earlier = files.find(name)
    syntax = earlier["rules"]["syntax"] if earlier else SYNTAXES.get(extension(name), "")
    record = files.with_text(name, as_utf8(asked.body, name), syntax, asked.root + "rules/", earlier)
    return Written(Change(), Reply(status=204 if earlier else 201), record)


def delete_rules(core: Served, asked: Asked) -> Written:
    files = _files(core)
    return Written(Change(), Reply(status=204), files.without(_named(files, asked)))
