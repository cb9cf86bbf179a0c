"""What an operator sees: the log of requests, /health and /metrics."""

import time
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import choose_encoder
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..log import Log
from ..messages import Reply
from ..supervisor.pool import Pool

# Where a route leaves what the log should say, in the request's scope.
LOG_FIELDS = "rdfctx.fields"
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
_STOP_CAUSES = ("timeout", "memory", "left")


class Monitor:
    def __init__(self, pool: Pool, log: Log) -> None:
        self._pool, self._log, self._registry = pool, log, CollectorRegistry()
        common: dict[str, Any] = {"namespace": "rdfctx", "registry": self._registry}
        self._requests = Counter("requests", "Requests, by route and status.", ["route", "status"], **common)
        self._seconds = Histogram("request_seconds", "The time to answer.", ["route"], buckets=_BUCKETS, **common)
        self._writes = Counter("writes", "Acknowledged writes.", **common)
        self._stopped = Counter("stopped", "Requests whose work was stopped, by cause.", ["cause"], **common)
        for cause in _STOP_CAUSES:
            self._stopped.labels(cause)
        workers = pool.workers
        gauges = {
            "store_version": ("Rises with each change to the store.", lambda: workers.version),
            "store_failing": ("1 if the disk refused the last write.", lambda: bool(pool.write_failure)),
            "workers": ("Worker processes.", lambda: len(workers.all)),
            "workers_busy": ("Workers with a request.", lambda: pool.busy),
            "workers_memory_bytes": ("Their unshared memory.", workers.private_bytes),
        }
        for name, (meaning, read) in gauges.items():
            Gauge(name, meaning, **common).set_function(read)
        ProcessCollector(registry=self._registry)

    def health(self) -> Reply:
        """A server that can still answer queries is healthy enough to be sent them."""
        pool = self._pool
        is_down = pool.is_stopping or (pool.workers.failure and not pool.workers.all)
        cause = "the server is stopping" if pool.is_stopping else pool.workers.failure or pool.write_failure
        report = {"status": "fail" if is_down else "warn" if cause else "pass", "version": pool.workers.version}
        return Reply.of_json(report | ({"cause": cause} if cause else {}), 503 if is_down else 200)

    def metrics(self, accept: str) -> Reply:
        encode, media_type = choose_encoder(accept)
        return Reply(encode(self._registry), media_type)

    def wrap(self, app: ASGIApp) -> ASGIApp:
        """The application, with every request logged and counted before its answer leaves."""

        async def monitored(scope: Scope, receive: Receive, send: Send) -> None:
            started, scope[LOG_FIELDS] = time.perf_counter(), {}

            async def record_and_send(message: Message) -> None:
                if message["type"] == "http.response.start":
                    self._record(scope, message["status"], time.perf_counter() - started)
                await send(message)

            await app(scope, receive, record_and_send)

        return monitored

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        fields, client = scope[LOG_FIELDS], scope.get("client")
        route, event = fields.pop("route", "other"), fields.pop("event", "refusal" if status >= 400 else "request")
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)
        if event == "write":
            self._writes.inc()
        elif event in _STOP_CAUSES:
            self._stopped.labels(event).inc()
        request = {"client": client and client[0], "method": scope["method"], "path": scope["path"]}
        self._log.event(event, **request, status=status, ms=round(seconds * 1000, 1), **fields)
