"""The server with three more routes, and as on a system that has neither fork nor uvloop."""

import os
import sys
import time


def holds(served, asked):
    from rdfctx.core.questions import claims

    request = served.request(asked)
    return {"holds": claims.holds(request, request.claim(asked.required("claim")))}


def spin(served, asked):
    while True:
        pass


def hoard(served, asked):
    hoarded = [b"x" * 100_000_000]
    time.sleep(60)
    return len(hoarded)


if __name__ == "__main__":
    del os.fork, os.forkpty
    sys.modules["uvloop"] = None

    from rdfctx.cli import main
    from rdfctx.server.http.routes import ROUTES, json_route
    from tests.server import more_routes

    ROUTES += [json_route(f"/{name}", getattr(more_routes, name)) for name in ("holds", "spin", "hoard")]
    main()
