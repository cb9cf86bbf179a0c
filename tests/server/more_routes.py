"""The server with three more routes, and as on a system that has neither fork nor uvloop."""

import os
import sys
import time


def holds(core, asked):
    return {"holds": core.holds(core.claim(asked.required("claim")), core.region(asked))}


def spin(core, asked):
    while True:
        pass


def hoard(core, asked):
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
