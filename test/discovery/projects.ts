// Projects and the trees that pytest collects from them. static.test.ts holds parsing to these, static.e2e.ts pytest.
import { symlinkSync } from "node:fs";
import path from "node:path";
import { type Files, makeProject } from "../support/project";

export interface Example {
  name: string;
  files: Files;
  /** Link to target. */
  links?: Record<string, string>;
  /** The folder that the user opens, if not the top one. */
  open?: string;
  args?: string[];
  tree: string;
}

export function makeExample({ files, links = {}, open = "" }: Example): string {
  const top = makeProject(files);
  for (const [link, target] of Object.entries(links)) symlinkSync(target, path.join(top, link));
  return path.join(top, open);
}

/** Each name under its parent. A function's cases count as the function. */
export function drawIds(ids: string[]): string {
  const paths = ids.flatMap((id) => {
    const names = id.replace(/\[.*/, "").split("::");
    return names.map((_, depth) => names.slice(0, depth + 1).join("::"));
  });
  return [...new Set(paths)].map((id) => `${id.replace(/.*?::/g, "  ")}\n`).join("");
}

const one = "def test_it(): pass\n";

const configs = Object.entries({
  "pytest.toml": '[pytest]\npython_functions = ["NAME"]',
  "pytest.ini": "[pytest]\npython_functions = NAME",
  "pyproject.toml": '[tool.pytest.ini_options]\npython_functions = "NAME"',
  "tox.ini": "[pytest]\npython_functions: NAME",
  "setup.cfg": "[tool:pytest]\r\npython_functions =\r\n  # which\r\n  NAME\r\n",
}).map(([file, text]) => {
  const prefix = file.replace(".", "_");
  return { file, prefix, text: text.replace("NAME", `from_${prefix}`) };
});
const oneForEachConfig = configs.map(({ prefix }) => `def from_${prefix}(): pass\n`).join("") + one;

const precedence = configs.map(({ file, prefix }, rank) => ({
  name: `${file} wins over the files after it`,
  files: { ...Object.fromEntries(configs.slice(rank).map((c) => [c.file, c.text])), "test_a.py": oneForEachConfig },
  tree: `test_a.py\n  from_${prefix}\n`,
}));

export const examples: Example[] = [
  ...precedence,
  {
    name: "an empty pytest.ini is still the config",
    files: { "pytest.ini": "", "tox.ini": "[pytest]\npython_functions = from", "test_a.py": oneForEachConfig },
    tree: "test_a.py\n  test_it\n",
  },
  {
    name: "files without a section for pytest are passed over",
    files: {
      "pyproject.toml": "[tool.ruff]",
      "tox.ini": "[tox]",
      "setup.cfg": "[tool:pytest]\npython_functions = from_setup",
      "test_a.py": oneForEachConfig,
    },
    tree: "test_a.py\n  from_setup_cfg\n",
  },
  {
    name: "[tool.pytest] gives testpaths with globs, and patterns for files, classes and functions",
    files: {
      "pyproject.toml": `
        [tool.pytest]
        testpaths = ["libs/*/checks", "missing"]
        python_files = ["check_*.py", "deep/*.py"]
        python_classes = ["*Suite", "Describe"]
        python_functions = ["it_", "*_works"]`,
      "check_outside.py": "def it_is_left_out(): pass",
      "libs/a/checks/test_default.py": "def it_is_left_out(): pass",
      "libs/a/checks/check_a.py": `
        import unittest
        def test_default(): pass
        class PumpSuite:
            def it_starts(self): pass
            def valve_works(self): pass
        class TestDefault:
            def it_is_left_out(self): pass
        class Legacy(unittest.TestCase):
            def test_keeps_its_prefix(self): pass
            def it_is_left_out(self): pass`,
      "libs/b/checks/deep/any.py": "def it_is_found(): pass",
    },
    tree: `
      libs/a/checks/check_a.py
        PumpSuite
          it_starts
          valve_works
        Legacy
          test_keeps_its_prefix
      libs/b/checks/deep/any.py
        it_is_found
    `,
  },
  {
    name: "norecursedirs replaces the defaults; environments and ignored paths stay out",
    files: {
      "pytest.ini": "[pytest]\nnorecursedirs = old* data/raw\naddopts = --ignore=slow --ignore-glob='*_wip.py'",
      "conftest.py": 'collect_ignore = ["test_py2.py"]\ncollect_ignore_glob = ["gen*"]',
      "build/test_a.py": one,
      "data/raw/test_b.py": one,
      "raw/c_test.py": one,
      "older/test_d.py": one,
      "env/pyvenv.cfg": "",
      "env/test_e.py": one,
      "slow/test_f.py": one,
      "generated/test_g.py": one,
      "test_h_wip.py": one,
      "test_py2.py": one,
    },
    tree: `
      build/test_a.py
        test_it
      raw/c_test.py
        test_it
    `,
  },
  {
    name: "a config above the folder sets the rootdir, and its testpaths do not apply",
    files: { "pytest.ini": "[pytest]\ntestpaths = other", "app/test_a.py": one, "other/test_b.py": one },
    open: "app",
    tree: "app/test_a.py\n  test_it\n",
  },
  {
    name: "-c moves the rootdir, and -o overrides the file",
    files: { "ci/fast.ini": "[pytest]\npython_functions = none", "ci/test_a.py": oneForEachConfig },
    args: ["-c", "ci/fast.ini", "-o", "python_functions=from_tox"],
    tree: "test_a.py\n  from_tox_ini\n",
  },
  {
    name: "--rootdir changes ids, and paths win over testpaths",
    files: { "pytest.ini": "[pytest]\ntestpaths = b", "a/unit/plain.py": one, "b/test_b.py": one },
    args: ["--rootdir=a", "a/unit/plain.py"],
    tree: "unit/plain.py\n  test_it\n",
  },
  {
    name: "-m and --deselect in addopts leave tests out",
    files: {
      "pytest.ini": '[pytest]\naddopts = -m "not slow" --deselect test_a.py::test_b\nmarkers = slow',
      "test_a.py": `
        import pytest
        slow = pytest.mark.slow
        def test_a(): pass
        def test_b(): pass
        @slow
        class TestSlow:
            def test_c(self): pass`,
    },
    tree: "test_a.py\n  test_a\n",
  },
  {
    name: "tests are inherited through relative imports, aliases, re-exports and pythonpath",
    files: {
      "pytest.ini": "[pytest]\npythonpath = lib",
      "lib/kit/__init__.py": "from .cases import *",
      "lib/kit/cases.py": "from unittest import TestCase as Case\nclass Base(Case):\n    def test_base(self): pass",
      "tests/__init__.py": "",
      "tests/contracts.py": `
        import abc
        class Store(abc.ABC):
            @abc.abstractmethod
            def make(self): ...
            def test_get(self): pass
            def test_put(self): pass
        class Hidden:
            __test__ = False
            def test_hidden(self): pass
        def test_shared(): pass`,
      "tests/test_a.py": `
        import kit
        from . import contracts as c
        from .contracts import test_shared
        class TestAbstract(c.Store): pass
        class TestReadOnly(TestAbstract):
            test_put = None
            def make(self): pass
            class TestInner:
                def test_inner(self): pass
        class TestStillHidden(c.Hidden): pass
        class Shown(c.Hidden):
            __test__ = True
        class Unnamed(kit.Base): pass`,
    },
    tree: `
      tests/test_a.py
        test_shared
        TestReadOnly
          test_get
          TestInner
            test_inner
        Shown
          test_hidden
        Unnamed
          test_base
    `,
  },
  {
    name: "only what is a test once the module has run is listed",
    files: {
      "test_a.py": `
        import dataclasses, functools, sys, pytest
        text = """
        def test_in_a_string(): pass
        """
        test_data = [1]
        @pytest.fixture
        def test_fixture(): pass
        def test_deleted(): pass
        del test_deleted
        def test_outer():
            def test_nested(): pass
        if sys.version_info >= (3,):
            def test_in_a_branch(): pass
        if __name__ == "__main__":
            def test_main(): pass
        @pytest.mark.parametrize("n", [1, 2])
        def test_cases(n): pass
        test_alias = test_outer
        class TestWithInit:
            def __init__(self): pass
            def test_a(self): pass
        @dataclasses.dataclass
        class TestRecord:
            def test_a(self): pass`,
      "test_skipped.py": `import pytest\npytest.skip("no", allow_module_level=True)\n${one}`,
    },
    tree: `
      test_a.py
        test_outer
        test_in_a_branch
        test_cases
        test_alias
    `,
  },
  {
    name: "a slice of a list, or a `__test__` under an `if`, hides no test that pytest finds",
    files: {
      "conftest.py": 'SLOW = ["test_a.py"]\ncollect_ignore = SLOW[1:]',
      "test_a.py": `
        import sys, typing
        if sys.version_info < (3,):
            __test__ = False
        class Contract(typing.Generic[typing.AnyStr]):
            def test_it(self): pass
        class TestText(Contract[str]): pass`,
    },
    tree: "test_a.py\n  TestText\n    test_it\n",
  },
  {
    name: "linked files and folders keep the link's name",
    files: { "app/pytest.ini": "", "shared/test_a.py": one, "shared/plain.py": one },
    links: { "app/linked": "../shared", "app/test_b.py": "../shared/plain.py", "app/test_broken.py": "nowhere" },
    open: "app",
    tree: `
      linked/test_a.py
        test_it
      test_b.py
        test_it
    `,
  },
  {
    name: "a folder opened through a link takes the config above the real folder",
    files: {
      "repo/pytest.ini": "[pytest]\npython_functions = from_pytest_ini",
      "repo/app/test_a.py": oneForEachConfig,
      "home/tox.ini": "[pytest]\npython_functions = from_tox",
    },
    links: { "home/shortcut": "../repo/app" },
    open: "home/shortcut",
    tree: "app/test_a.py\n  from_pytest_ini\n",
  },
];
