"""A real browser on the explorer page of a server that the test started."""

import json
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
FACT_CHECKING = [EXAMPLES / "fact-checking" / name for name in ("facts.ttl", "rules.dlp")]
LOBBYIST = {"subject": ":ines", "relation": "is a", "value": ":Lobbyist"}
SCRIPT = "<script>document.title = 'ran'</script><img src=x>"
NARROW = {"width": 375, "height": 740}
_QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
_STEP = """address => {
  if (window.isTypedIn) return false;
  history.pushState(null, "", address);
  return dispatchEvent(new Event("statechange"));
}"""


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("no Chromium on PATH; on Debian, install the package chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*_QUIET.split(), "--in-process-gpu"])
        yield browser
        browser.close()


def asked(server, route, status=200, **parameters):
    answer = server.send("GET", f"/explorer/{route}?{urlencode(parameters, doseq=True)}")
    assert answer.status == status, answer.text
    return json.loads(answer.text)


class Explorer:
    """`faults` has script errors, breaches of the page's policy, and requests to any other server."""

    def __init__(self, page):
        self.page, self.faults, self._root = page, [], None
        page.add_init_script("addEventListener('input', () => { window.isTypedIn = true; })")
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda said: "Content Security Policy" in said.text and self.faults.append(said.text))
        page.on("request", lambda sent: sent.url.startswith(self._root) or self.faults.append(sent.url))

    def open(self, server, **state):
        """Loading the page costs far more than a step within it, so it is loaded again only once it has been typed in."""
        self._root = server.root + "/"
        address = f"{self._root}?{urlencode(state, doseq=True)}"
        if not (self.page.url.startswith(self._root) and self.page.evaluate(_STEP, address)):
            self.page.goto(address)
        return self.settled()

    def settled(self):
        self.page.wait_for_selector("#view[aria-busy=false]")
        return self

    def click(self, selector):
        # Suggestions open a moment after typing, and may then cover what is to be clicked.
        if "option" not in selector:
            self.page.evaluate("document.activeElement.role === 'combobox' && document.activeElement.blur()")
        self.page.click(selector)
        return self.settled()

    def press(self, key):
        self.page.keyboard.press(key)
        return self.settled()

    def back(self):
        self.page.go_back()
        return self.settled()

    def fill(self, selector, text):
        self.page.fill(selector, text)
        return self

    def value(self, selector):
        return self.page.input_value(selector)

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.click(f"text=Download {name}")
        return download.value.path().read_bytes()

    @contextmanager
    def holding(self, route):
        """The next request to a route is answered only after the block."""
        held = []
        self.page.route(f"**/explorer/{route}", lambda request: held.append(request), times=1)
        yield
        while not held:
            self.page.wait_for_timeout(10)
        held[0].continue_()
        self.settled()

    @property
    def focused(self):
        return self.page.evaluate("() => document.activeElement.id || document.activeElement.textContent")

    @property
    def scroll(self):
        return self.page.evaluate("() => scrollY")

    def text(self, selector="#view"):
        return " ".join(self.page.inner_text(f"{selector} >> visible=true").split())

    def texts(self, selector):
        return [" ".join(text.split()) for text in self.page.locator(f"{selector} >> visible=true").all_inner_texts()]

    @property
    def state(self):
        return parse_qs(urlsplit(self.page.url).query)

    @property
    def scrolls_sideways(self):
        return self.page.evaluate("() => document.documentElement.scrollWidth > innerWidth")
