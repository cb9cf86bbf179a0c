"""Comunica, which asks for the service description and then appends `?query=` to the URL that it finds there."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.servers import Rdfctx

from .helpers import EX, FILES

PACKAGES = Path(
    os.environ.get("RDFCTX_NODE_MODULES", Path(__file__).parents[2] / ".venv" / "comunica" / "node_modules")
)
PROGRAM = """
const engine = new (require("@comunica/query-sparql").QueryEngine)();
(async () => {
  const found = [];
  for (const source of JSON.parse(process.argv[2])) {
    const rows = await (await engine.queryBindings(process.argv[1], { sources: [source] })).toArray();
    found.push(rows.map((row) => row.get("who").value).sort());
  }
  console.log(JSON.stringify(found));
})();
"""


def test_comunica_keeps_the_context():
    if not (shutil.which("node") and (PACKAGES / "@comunica" / "query-sparql").is_dir()):
        pytest.skip("no Comunica; `make comunica` installs it")
    with Rdfctx(*FILES) as server:
        ends = ["", "?at=2015", "/at/2015", f"?source={EX}Register"]
        sources = [*(server.url + end for end in ends), {"type": "sparql", "value": server.url + "/at/2020"}]
        command = ["node", "-e", PROGRAM, f"SELECT ?who {{ ?who a <{EX}Official> }}", json.dumps(sources)]
        done = subprocess.run(command, env=os.environ | {"NODE_PATH": str(PACKAGES)}, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    ines, omar = EX + "ines", EX + "omar"
    assert json.loads(done.stdout) == [[ines, omar], [ines], [ines], [omar], [omar]]
