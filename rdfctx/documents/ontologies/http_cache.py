"""Answers of web servers, kept on disk. Each file is a line of JSON and then the body."""

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

from ...formats.files import write_file

_VERSION = 1


class Answer(NamedTuple):
    """A document or, with a `location`, a redirect. `private` tells that it came from an address that is not public."""

    location: str
    media_type: str
    etag: str
    modified: str
    fresh_until: float
    private: bool
    body: bytes


class Cache:
    """Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def _path(self, url: str) -> Path | None:
        return self._folder and self._folder / hashlib.sha256(url.encode()).hexdigest()

    def get(self, url: str) -> Answer | None:
        try:
            head, _, body = path.read_bytes().partition(b"\n") if (path := self._path(url)) else (b"", b"", b"")
            fields = dict(json.loads(head))
            sound = (fields.pop("version"), fields.pop("url"), fields.pop("size")) == (_VERSION, url, len(body))
            return Answer(**fields, body=body) if sound else None
        except (OSError, ValueError, KeyError, TypeError):
            return None  # whatever cannot be read is fetched again

    def put(self, url: str, answer: Answer) -> None:
        if path := self._path(url):
            fields = {"version": _VERSION, "url": url, "size": len(answer.body), **answer._asdict()}
            del fields["body"]
            path.parent.mkdir(exist_ok=True)
            write_file(str(path), [json.dumps(fields).encode(), b"\n", answer.body])
