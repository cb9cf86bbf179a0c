"""A report of verdicts, with all that a reader needs to make it again."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import PurePath
from typing import Any

from ...answers.verdicts.periods import ClaimVerdict
from ...display.report import InputDigest, ReportFrame, ReportWriter
from ...formats.document import Document
from ...options import flag_of
from ...support.version import VERSION
from ..request import Request
from .labels import labels_of

_MOST_DETAILED = 100


def _digest(document: Document) -> InputDigest:
    if not (stamp := document.stamp):
        return InputDigest(PurePath(document.name).name, None, "(not read from a file here)")
    name = PurePath(stamp.path).name
    try:
        with open(stamp.path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return InputDigest(name, None, "(the file can no longer be read)")
    return InputDigest(name, digest) if stamp.is_current else InputDigest(name, None, "(changed since it was read)")


def _settings(request: Request) -> Iterator[tuple[str, str]]:
    yield "context", request.region.describe(labels_of(request).of)
    chosen: dict[str, Any] = {"regime": request.options.regime, **request.options.chosen()}
    for name, value in chosen.items():
        if name == "limits":
            value = [f"{limit}={n}" for limit, n in value._asdict().items() if n != value._field_defaults[limit]]
        if name not in ("dimensions", "semantics", "pool_sources"):
            parts = value if isinstance(value, list) else ["yes" if isinstance(value, bool) else value]
            texts = ("=".join(map(str, part)) if isinstance(part, tuple) else str(part) for part in parts)
            yield flag_of(name), ", ".join(texts)


def report_html(
    request: Request,
    verdicts: Sequence[ClaimVerdict],
    title: str,
    everything: bool = False,
    claims: Document | None = None,
) -> str:
    """It has the warnings that the request's reporter gave so far. It names files without their folders."""
    documents = {d.stamp or d.name: d for d in (*request.inputs.documents, claims) if d and not d.is_mapped}
    report, notes = ReportWriter(labels_of(request).of, None if everything else _MOST_DETAILED), request.reporter.warned
    for document in documents.values():
        notes = [note.replace(document.name, PurePath(document.name).name) for note in notes]
    made = f"Made by rdfctx {VERSION} on {datetime.now(UTC):%Y-%m-%d}."
    frame = ReportFrame(title, made, list(map(_digest, documents.values())), list(_settings(request)), notes)
    return "".join(report.html(verdicts, frame))
