import { execFileSync } from "node:child_process";
import { describe, test } from "vitest";
import { casesFor, checkCase, type CaseOptions } from "./support/cases";
import { pythons } from "./support/python";

// scripts/matrix.mjs names one interpreter, and can afford more steps with it.
const chosen = process.env.FERRY_TEST_PYTHON;
const each = process.env.FERRY_TEST_EACH ? (["each"] as const) : [];

const ways: (CaseOptions & { title: string })[] = chosen
  ? [
      { title: "local", python: chosen, steps: ["discover", "run", ...each] },
      { title: "sandbox", python: chosen, target: "sandbox", steps: ["run", ...each] },
    ]
  : [
      { title: "the newest pytest, local", python: pythons.newest },
      { title: "Python 3.8 and pytest 7.0, sandbox", python: pythons.oldest, target: "sandbox", steps: ["run"] },
    ];

describe.each(ways)("$title", (way) => {
  const version = execFileSync(way.python, ["-c", "import _pytest; print(_pytest.__version__)"], { encoding: "utf8" });
  test.each(casesFor(parseInt(version)))("$name gives what pytest says", (sample) => checkCase(sample, way));
});
