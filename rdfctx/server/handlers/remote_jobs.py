"""Runs a job of `serve --remote` on what it needs of the other stores."""

import time
from dataclasses import replace

from ...demand.in_place import fetch
from ...demand.needs import query_needs, whole_store
from ...support.errors import InputError
from ..messages import Asked, Job, Reply
from .queries import answer_query
from .served import Served
from .service_description import describe_service

_MOST_REUSED = 32


def run_on_remotes(job: Job, served: Served, asked: Asked) -> object:
    if job is describe_service:
        return job(served, asked)
    if served.past:
        raise InputError("known-at cannot ask a remote store as it was")
    local, settings, now = served.default, served.settings, time.monotonic()
    key = None
    # The explorer's views and /store show all the data.
    if job is answer_query:
        key = asked.required("query"), tuple(filter(None, asked.all("by"))), asked.optional("semantics")
    fresh = [(name, entry) for name, entry in served.fetched.items() if now - entry[0] < settings.max_age]
    served.fetched = dict(fresh[-_MOST_REUSED:])
    if not (entry := served.fetched.get(key) or served.fetched.get(None)):
        needs = query_needs(local, key[0], by=key[1], semantics=key[2]) if key else whole_store()
        done = fetch(local, settings.remotes, needs, lambda snapshot: replace(local, snapshot=snapshot))
        entry = now, done.request.snapshot, str(done)
        if settings.max_age:
            served.fetched[None if done.whole else key] = entry
    value = job(served.on(entry[1]), asked)
    if isinstance(value, Reply):
        value.headers["Rdfctx-Fetched"] = entry[2]
    return value
