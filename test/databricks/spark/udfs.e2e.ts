// A UDF's pickle, made by real pyspark and loaded by another Python that cannot see the project. No JVM is needed.
import path from "node:path";
import { describe, expect, test } from "vitest";
import { runtimePython } from "../../../scripts/setup/databricks.mjs";
import { capture, root as repository } from "../../../scripts/setup/process.mjs";
import { noStandin } from "../../support/databricks";
import { makeProject } from "../../support/project";

const driver = `
import os, pathlib, sys
sys.path[:0] = [sys.argv[1], os.path.abspath("project/src"), os.path.abspath("site-packages")]
from ferry_agent.spark.patches import Patches
from ferry_agent.spark.udfs import carry_code

with open("site-packages/huge.py", "wb") as file:
    file.truncate(65 * 2**20)
with open("project/vast.so", "wb") as file:
    file.truncate(33 * 2**20)
sys.stderr = sys.stdout
for word in ("old", "new"):
    pathlib.Path("project/src/shop/words/lazy.py").write_text(f"WORD = {word!r}")
    with Patches() as patches:
        carry_code(patches, ["project", "site-packages"])
        assert word == "new" or "pyspark" not in sys.modules
        from pyspark.serializers import CloudPickleSerializer
        from shop.udfs import look
        pathlib.Path(word).write_bytes(CloudPickleSerializer().dumps((look, None)))
        assert len(CloudPickleSerializer().dumps([(1, "a row")])) < 100
assert len(CloudPickleSerializer().dumps((look, None))) < 100
`;

const worker = `
import os, pickle, sys, tempfile
tempfile.tempdir = os.path.abspath(sys.argv[1])
sys.path.append("cluster")
import shop
for word in ("old", "new"):
    print(pickle.load(open(word, "rb"))[0]())
`;

const installed = (name: string, source: string) => ({
  [`site-packages/${name}.py`]: source,
  [`site-packages/${name}-1.dist-info/RECORD`]: `${name}.py,,\n../../bin/${name},,\n`,
});

describe.skipIf(noStandin)("code that travels with a UDF", () => {
  test("is fresh, beats the cluster's copy and brings only the packages it reaches, on disk or in memory", () => {
    const cwd = makeProject({
      "project/.env": "TOKEN=hidden",
      "project/src/shop/__init__.py": "",
      "project/src/shop/words/lazy.py": "",
      "project/src/shop/udfs.py": `
        import os
        from importlib.util import find_spec

        def look():
            import direct
            from shop.words import lazy
            if not lazy.WORD:
                import huge
            secret = os.path.exists(os.path.join(os.path.dirname(__file__), "..", "..", ".env"))
            return lazy.WORD, direct.NAME, find_spec("unused"), secret, "<ferry>" in __file__
        `,
      ...installed("direct", "from indirect import NAME"),
      ...installed("indirect", "NAME = 'indirect'"),
      ...installed("unused", ""),
      ...installed("huge", ""),
      "cluster/shop/__init__.py": "",
      "cluster/shop/udfs.py": "def look(): return 'an old release'",
      "writable/keep": "",
      "not-a-folder": "",
    });
    const python = (...args: string[]) => capture([runtimePython(), "-B", "-c", ...args], { cwd });
    expect(python(driver, path.join(repository, "src", "agent"))).toMatch(
      /32 MB .* no room for vast.so.*huge does not fit in the 64 MB/s,
    );
    for (const [temporary, inMemory] of Object.entries({ writable: "False", "not-a-folder": "True" })) {
      const answers = ["old", "new"].map((word) => `('${word}', 'indirect', None, False, ${inMemory})\n`);
      expect(python(worker, temporary)).toBe(answers.join(""));
    }
  });
});
