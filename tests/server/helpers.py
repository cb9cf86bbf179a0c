import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "endpoint"
FILES = [EXAMPLE / "council.ttl", EXAMPLE / "rules.dlp"]
EX = "http://example.org/"
OFFICIALS = "SELECT ?who { ?who a <http://example.org/Official> }"
TURTLE = {"Content-Type": "text/turtle"}


def people(*names):
    return [(EX + name,) for name in names]


@contextmanager
def other_host(answer=lambda path, body: (404, {}, "")):
    """A server on loopback with a `url`, and a list of the `requests` that reached it."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            server.requests.append((self.path, self.headers, body))
            status, headers, text = answer(self.path, body)
            self.send_response(status)
            for name, value in ({"Content-Length": len(text.encode())} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(text.encode())

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
