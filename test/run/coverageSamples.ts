// A project with many kinds of branch, and coverage.py's own word on it.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import type { Covered } from "../support/json";
import type { Files } from "../support/project";

export const shop: Files = {
  "shop/__init__.py": "",
  "shop/prices.py": `
    """Prices."""
    def price(n, member=False):
        """Of n items."""
        if (
            n > 10
        ):
            n -= 1
        if member:
            n -= 2
        n = max(n, 0)
        assert n < 99  # pragma: no cover
        return n

    def first(items):
        for item in items:  # pragma: no branch
            return item

    def log(lines, text):
        if text:
            lines.append("<script>alert(1)</script> & é")

    def unused(flag):
        while flag:  # always
            flag = False
        raise NotImplementedError
  `,
  "shop/never.py": "def never(x):\n    if x:\n        return 1\n",
  "shop/generated.py": "VALUE = 1\n",
  "tests/test_prices.py": `
    from shop import generated, prices
    def test_many(): assert prices.price(11) == 10
    def test_few(): assert prices.price(1) == 1
    def test_rest():
        prices.first([1])
        prices.log([], "a")
  `,
};

/** Runs a module in the project, with coverage.py's data kept in `data`. */
export async function python(interpreter: string, root: string, data: string, ...args: string[]): Promise<void> {
  const env = { ...process.env, COVERAGE_FILE: path.join(data, ".coverage") };
  await promisify(execFile)(interpreter, ["-m", ...args], { cwd: root, env });
}

interface ReportedFile {
  executed_lines: number[];
  missing_lines: number[];
  executed_branches?: number[][];
  missing_branches?: number[][];
}

/** A `coverage json` report, in the shape of `ferry run --json`. */
export function readReport(file: string): Record<string, Covered> {
  const { files } = JSON.parse(readFileSync(file, "utf8")) as { files: Record<string, ReportedFile> };
  return Object.fromEntries(
    Object.entries(files).map(([name, found]) => [
      name.replaceAll("\\", "/"),
      {
        executed: found.executed_lines,
        missing: found.missing_lines,
        executedBranches: found.executed_branches ?? [],
        missingBranches: found.missing_branches ?? [],
      },
    ]),
  );
}
