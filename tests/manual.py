"""Runs the examples of a page as its reader would: in order, in one shell, with the servers that they start."""

import os
import re
import shlex
import socket
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n", re.S | re.M)
# A command ends with its line, unless that is inside quotes or a here-document, or after a backslash.
_COMMAND = r"""(?:<<-?'?(?P<end>\w+)'?.*?\n(?P=end)$|'[^']*'|"(?:\\.|[^"\\])*"|\\.|(?<!\S)#[^\n]*|[^\n])+"""
_SERVER = re.compile(r"(rdfctx|oxigraph) serve\b")
_LOOPBACK = re.compile(r"(?:127\.0\.0\.1|localhost):(\d+)")
_CONNECTS = re.compile(r"\b(curl|pull|push|Endpoint|SPARQL(Store|Wrapper))\b|--remote|--endpoint")
_NEVER = re.compile(
    r"\b(install|make|wget|git|npx|docker|sudo)\s|\.ci/|--fetch\b|fetch=|--scheduler|scheduler=|--host\b"
    r"|(SERVICE|LOAD)\s[^<]*<(?!http://127\.0\.0\.1:)"
)


class Example(NamedTuple):
    """One command, or a block of Python. `output` is None if the page does not show it."""

    language: str
    code: str
    output: str | None = None


def examples_in(text):
    blocks = list(_BLOCK.finditer(text))
    for block, following in zip(blocks, [*blocks[1:], None]):
        language, code = block.groups()
        if language == "python":
            yield Example(language, code)
        elif language == "console":
            for run in re.finditer(rf"^\$ (?P<code>{_COMMAND})\n(?P<output>(?:(?!\$ )[^\n]*\n)*)", code, re.S | re.M):
                yield Example("sh", run["code"], run["output"])
        elif language in ("sh", "bash", "shell"):
            commands = [found[0] for found in re.finditer(_COMMAND, code, re.S | re.M) if found[0][0] != "#"]
            # A block of text right below shows what the last command prints.
            is_shown = following and following.start() == block.end() and following[1] in ("", "text")
            yield from (Example("sh", command) for command in commands[:-1])
            yield Example("sh", commands[-1], following[2] if is_shown else None)


def leaves_this_machine(code):
    """Whether it installs something, or may call a host. An IRI in angle brackets or after --graph is only a name."""
    addresses = re.findall(r"(?<!<)(?<!graph )\b(?:https?|tcp)://(?!127\.0\.0\.1:|localhost:)[^\s'\"]*", code)
    called = [address for address in addresses if not _is_name(address, code)]
    return bool(_NEVER.search(code) or (called and _CONNECTS.search(code)))


def _is_name(address, code):
    """In Python, the examples' namespace also stands in strings, though never as the first argument of a client."""
    is_argument = re.search(rf"(Endpoint|Store|Wrapper)\(.{re.escape(address)}", code)
    return (
        address.startswith("http://example.org/") and f'"{address}"' in code and "import " in code and not is_argument
    )


class Terminal:
    """Each port that the page names stands for a free one, once an example has started a server on it."""

    def __init__(self, top, folder):
        self._top, self._servers, self._names = top, {}, {"__name__": "__main__"}
        (top / ".curlrc").write_text("fail\nsilent\nshow-error\n")
        inherited = {name: value for name, value in os.environ.items() if not re.search("(?i)_proxy$|^RDFCTX_", name)}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self._environment = inherited | {"PATH": path, "PWD": str(folder), "CURL_HOME": str(top)}
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def close(self):
        for port in list(self._servers):
            self._stop(port)

    def run(self, example, monkeypatch):
        assert not leaves_this_machine(example.code), f"list this example in NOT_RUN, with the reason:\n{example.code}"
        code = re.sub(r"(?<=workers[ =])\d+", "1", example.code)
        folder = self._top if "examples/" in code else self._environment["PWD"]
        if example.language == "python":
            monkeypatch.chdir(folder)
            self._run_python(self._with_ports(code))
        elif _SERVER.match(code):
            self._serve(code, folder)
        else:
            printed = self._run_command(self._with_ports(code), folder)
            assert example.output is None or _matches(printed, example.output), f"{code}\nprints\n{printed}"

    def _with_ports(self, code):
        for port in _LOOPBACK.findall(code):
            assert port in self._servers, f"no earlier example starts a server on port {port}:\n{code}"
        return _LOOPBACK.sub(lambda found: f"127.0.0.1:{self._servers[found[1]][1]}", code)

    def _run_python(self, code):
        """The comment after a `print` is what it prints."""
        printed = defaultdict(list)
        self._names["print"] = lambda *values: printed[sys._getframe(1).f_lineno].append(" ".join(map(str, values)))
        exec(code, self._names)
        for number, line in enumerate(code.splitlines(), 1):
            if stated := re.search(r"print\(.*\)  # (.*)", line):
                assert printed[number] == [stated[1]], line

    def _run_command(self, command, folder):
        keeps_state, state = re.match(r"(cd|export) ", command), self._top / ".environment"
        script = f"{command}\nenv -0 > {shlex.quote(str(state))}" if keeps_state else command
        options = {"cwd": folder, "env": self._environment, "stdin": subprocess.DEVNULL, "timeout": 300}
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script], capture_output=True, encoding="utf-8", **options
        )
        # These exit with 1 when they find something.
        allowed = (0, 1) if re.match("rdfctx (check|validate) ", command) else (0,)
        assert done.returncode in allowed and not re.search("Traceback|error:", done.stderr), command + done.stderr
        if keeps_state:
            changed = dict(pair.split("=", 1) for pair in state.read_text().split("\0")[:-1])
            self._environment = changed | ({} if command.startswith("cd") else {"PWD": self._environment["PWD"]})
        return done.stdout

    def _serve(self, command, folder):
        named = re.search(r" --port (\d+)| --bind 127\.0\.0\.1:(\d+)", command)
        stated = named[1] or named[2] if named else "7878"
        self._stop(stated)
        command = self._with_ports(command.replace(named[0], "") if named else command)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        option = f"--port {port}" if command.startswith("rdfctx") else f"--bind 127.0.0.1:{port}"
        command = re.sub(r"\s*&?(\s+#.*)?$", "", _SERVER.sub(rf"exec \g<0> {option}", command, 1))
        log = self._top / f".server-{port}.log"
        with log.open("w") as file:
            options = {"cwd": folder, "env": self._environment, "stdin": subprocess.DEVNULL}
            process = subprocess.Popen(["bash", "-c", command], stderr=file, **options)
        self._servers[stated] = process, port
        deadline = time.monotonic() + 120
        while not re.search("serving http|Listening", log.read_text()):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.01)

    def _stop(self, port):
        if port in self._servers:
            process, _ = self._servers.pop(port)
            process.terminate()
            process.wait(60)


def _matches(printed, shown):
    """A line of three dots stands for any lines. The width of a table's columns may depend on those."""
    printed, shown = ([line.rstrip() for line in text.splitlines()] for text in (printed, shown))
    if "..." not in map(str.strip, shown):
        return printed == shown
    printed, shown = ([re.sub(r"([ -])\1+", r"\1", line.strip()) for line in lines] for lines in (printed, shown))
    pattern = "".join(r"(?:.*\n)*" if line == "..." else re.escape(line) + "\n" for line in shown)
    return bool(re.fullmatch(pattern, "".join(line + "\n" for line in printed)))
