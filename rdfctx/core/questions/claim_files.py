"""The statements of a file, as claims to be judged in their own contexts."""

from dataclasses import replace
from typing import NamedTuple

from ...answers.verdicts.periods import Citation
from ...formats.readers import read_files
from ...model.contexts.regions import Region
from ...model.rules.rule import Body, Query
from ...support.errors import InputError, Location, counted
from ..editor import Editor
from ..inputs.citations import Citations, common_region
from ..inputs.inputs import Inputs
from ..request import Request
from ..snapshot import Snapshot


class FileClaim(NamedTuple):
    claim: Query
    region: Region
    statement: Citation


def _inputs_of(request: Request, path: str) -> Inputs:
    """They get the data's prefixes and dimensions, and the roles of columns if the file has those columns."""
    dimensions = list(request.inputs.dimensions.values())[1:]
    options = replace(request.options, dimensions=dimensions, source_per_file=False, imports=False)
    editor = Editor(Snapshot.empty(options, request.reporter), request.reporter)
    try:
        documents = read_files([path], editor.reading, None, request.inputs.prefixes)
    except InputError as error:
        if not options.columns:
            raise
        try:
            plain = replace(editor.reading, options=replace(options, columns=[]))
            documents = read_files([path], plain, None, request.inputs.prefixes)
        except InputError:
            raise error from None
    editor.load(documents)
    return editor.snapshot.inputs


def read_claims(request: Request, path: str) -> list[FileClaim]:
    """In the file's order. The request's context narrows that of each."""
    inputs = _inputs_of(request, path)
    if inputs.rules:
        request.warn(f"{path}: the rules among the claims are not used; give them with the data")
    citations = Citations(inputs)
    stated = [pair for key, block in inputs.statements for pair in citations.of_statements(key, block)]
    if not stated:
        raise InputError("it has no statement to judge", Location(path))
    stated.sort(key=lambda pair: (pair[1].file, pair[1].line or 0))
    for values in dict.fromkeys(statement.region.values for _, statement in stated):
        request.checked(Region(values=values))
    claims = [
        FileClaim(Query((), (), Body((fact,))), region, statement)
        for fact, statement in stated
        if (region := common_region(statement.region, request.region, request.inputs))
    ]
    if left_out := len(stated) - len(claims):
        request.warn(f"{path}: passed over {counted(left_out, 'claim')} outside the context that was asked about")
    return claims
