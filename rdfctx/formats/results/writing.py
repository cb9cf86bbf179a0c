"""The W3C's four formats for query results."""

import csv
import io
import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ...model.terms.term import Term, is_blank, is_iri, is_literal, literal_parts, triple_parts
from ...model.terms.vocabulary import XSD
from ..xml import escaped_attribute, escaped_text
from .result import Result

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_OUTER_SPACE = re.compile(r"\A\s|\s\Z")
_POSITIONS = ("subject", "predicate", "object")


def json_term(term: Term) -> dict[str, Any]:
    if is_iri(term):
        return {"type": "uri", "value": term[1:-1]}
    if is_blank(term):
        return {"type": "bnode", "value": term[2:]}
    if not is_literal(term):
        return {"type": "triple", "value": dict(zip(_POSITIONS, map(json_term, triple_parts(term))))}
    lexical, datatype, tag = literal_parts(term)
    language, _, direction = tag.partition("--")
    details = {
        "xml:lang": language,
        "its:dir": direction,
        "datatype": not tag and datatype != XSD.string and datatype[1:-1],
    }
    return {"type": "literal", "value": lexical} | {key: value for key, value in details.items() if value}


def _json_text(term: Term) -> str:
    if is_iri(term):  # an IRI has nothing to escape
        return f'{{"type":"uri","value":"{term[1:-1]}"}}'
    if term[-1] == '"':  # N-Triples escapes a string as JSON does
        return f'{{"type":"literal","value":{term}}}'
    return json.dumps(json_term(term), ensure_ascii=False)


def _json_member(key: str, term: Term) -> str:
    return key + _json_text(term)


def to_json(result: Result) -> str:
    head: dict[str, Any] = {"incomplete": result.incomplete} if result.incomplete else {}
    if result.kind == "ask":
        return json.dumps({"head": head, "boolean": result.boolean}) + "\n"
    keys = [json.dumps(name, ensure_ascii=False) + ":" for name in result.variables]
    columns = [result.column(n, partial(_json_member, key), "") for n, key in enumerate(keys)]
    cells = zip(*columns) if keys else [()] * result.size
    rows = list(map(",".join, cells if result.is_all_bound else map(partial(filter, None), cells)))
    bindings = "{" + "},\n{".join(rows) + "}" if rows else ""
    return f'{{"head":{json.dumps({"vars": result.variables} | head)},"results":{{"bindings":[\n{bindings}\n]}}}}\n'


def _xml_term(term: dict[str, Any]) -> str:
    kind, value = term.pop("type"), term.pop("value")
    if kind == "triple":
        return "<triple>" + "".join(f"<{name}>{_xml_term(part)}</{name}>" for name, part in value.items()) + "</triple>"
    attributes = "".join(f' {name}="{escaped_attribute(text)}"' for name, text in term.items())
    attributes += ' xmlns:its="http://www.w3.org/2005/11/its"' * ("its:dir" in term)
    text = escaped_text(value)
    if text != text.strip():  # some readers trim white space, but not a character reference
        text = _OUTER_SPACE.sub(lambda match: f"&#{ord(match[0])};", text)
    return f"<{kind}{attributes}>{text}</{kind}>"


def to_xml(result: Result) -> str:
    names = list(map(escaped_attribute, result.variables))
    head = "".join(f'<variable name="{name}"/>' for name in names)
    rows = (
        "<result>"
        + "".join(f'<binding name="{name}">{cell}</binding>' for name, cell in zip(names, row) if cell)
        + "</result>\n"
        for row in result.spelled(lambda term: _xml_term(json_term(term)), None)
    )
    body = (
        f"<boolean>{str(result.boolean).lower()}</boolean>"
        if result.kind == "ask"
        else f"<results>\n{''.join(rows)}</results>"
    )
    return f'<?xml version="1.0"?>\n<sparql xmlns="http://www.w3.org/2005/sparql-results#">\n<head>{head}</head>\n{body}\n</sparql>\n'


def plain_text(term: Term) -> str:
    return term[1:-1] if is_iri(term) else literal_parts(term)[0] if is_literal(term) else term


def _never_a_formula(term: Term) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    text = plain_text(term)
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def to_csv(result: Result, convert: Callable[[Term], str] = plain_text) -> str:
    if result.kind == "ask":
        return f"{str(result.boolean).lower()}\r\n"
    csv.writer(text := io.StringIO()).writerows([result.variables, *result.spelled(convert, "")])
    return text.getvalue()


def to_tsv(result: Result) -> str:
    if result.kind == "ask":
        return f"{str(result.boolean).lower()}\n"
    return "".join(
        "\t".join(row) + "\n" for row in [[f"?{name}" for name in result.variables], *result.spelled(str, "")]
    )


WRITERS: dict[str, Callable[[Result], str]] = {
    "json": to_json,
    "xml": to_xml,
    "csv": to_csv,
    "tsv": to_tsv,
    # The byte-order mark tells a spreadsheet that this is UTF-8.
    "spreadsheet": lambda result: "\ufeff" + to_csv(result, _never_a_formula),
}
