import { expect, test } from "vitest";
import { type Dependencies, readDependencies } from "../../../src/project/dependencies";
import { findPipLines } from "../../../src/project/dependencies/notebooks";
import { jupyterNotebook, sourceNotebook } from "../../support/notebookFiles";
import { type Files, makeProject } from "../../support/project";

async function read(files: Files, words: string[] = []): Promise<Dependencies> {
  const [root, top] = [makeProject(files), { dir: "", cwd: "", args: [], idPrefix: "" }];
  return readDependencies({ root, config: {} }, top, "auto", await findPipLines(root, top, [], words));
}

test("%pip lines of test notebooks, and of those that they run, become requirements", async () => {
  const found = await read({
    "tests/test_a.py": sourceNotebook(
      `%pip install -qU nutter==0.1.35 "Chispa>=0.9, <1" --timeout 60 'a[b]; os_name == "posix"' # why`,
      "%pip -q install -r '../my needs.txt' \\\n  --extra-index-url=https://example.invalid/simple --no-deps c",
      "!pip3 install shell\n%pip uninstall -y removed",
      "%skip\n%pip install skipped",
      "%md\n%pip install prose",
      "%run ../functions",
    ),
    "my needs.txt": "listed",
    "deep/more.txt": "more",
    "functions.ipynb": jupyterNotebook([
      "%run ./tests/test_a",
      "%pip install -r /Workspace/Repos/me/x/deep/more.txt\n%pip install $name ==1 -r gone.txt",
    ]),
    "analysis.py": sourceNotebook("%pip install stray"),
    "test_plain.py": "# MAGIC %pip install comment",
    "test_cut.ipynb": "{",
  });
  expect(found.requirements).toEqual(["more", "chispa>=0.9,<1", 'a[b] ; os_name == "posix"', "listed", "c", "shell"]);
  expect(found.indexes.extraUrls).toEqual(["https://example.invalid/simple"]);
  expect(found.notes.map((note) => note.replace(/, since.*/, ""))).toEqual(
    ["gone.txt", "$name", "==1"].map((word) => `functions.ipynb, cell 2, line 2: %pip's ${word} is left out`),
  );
});

test("only notebooks that pytest would reach count", async () => {
  const needing = (name: string): string => sourceNotebook(`%pip install ${name}`);
  const files = {
    "pytest.ini": "[pytest]\ntestpaths = tests\naddopts = --ignore tests/old",
    "tests/test_a.py": needing("a"),
    "tests/old/test_b.py": needing("b"),
    "tests/build/test_c.py": needing("c"),
    "other/test_d.py": needing("d"),
  };
  expect((await read(files)).requirements).toEqual(["a"]);
  expect((await read(files, ["other/test_d.py::test_x"])).requirements).toEqual(["d", "a"]);
});
