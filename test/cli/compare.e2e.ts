import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { ferry } from "../support/cli";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";

interface Json {
  targets: Record<string, { status: number; results: unknown[] }>;
  differences: { id: string; location: unknown; targets: Record<string, { outcome: string; message: string }> }[];
}

function project(): string {
  const targets = {
    east: { type: "sandbox", env: { PLACE: "east", MEETING: "${env:MEETING}" } },
    gone: { type: "command", command: ["no-such-wrapper"] },
  };
  return makeProject({
    ".gitignore": "*.flag\n",
    "ferry.yaml": JSON.stringify({ targets }),
    "test_place.py": `
      import os, pathlib, time, pytest
      place = os.environ.get("PLACE", "home")

      def test_alike(): pass

      def test_fails_alike(): assert False

      def test_place():
          assert place == "home"

      @pytest.mark.parametrize("name", [place])
      def test_case(name): pass

      def test_meets_the_other():
          meeting = pathlib.Path(os.environ["MEETING"])
          (meeting / (place + ".flag")).touch()
          while len(list(meeting.glob("*.flag"))) < 2:
              time.sleep(0.02)
      `,
    "test_broken.py": "import os\nassert 'PLACE' not in os.environ\ndef test_a(): pass\n",
    "test_skips.py": "import os, pytest\nif 'PLACE' in os.environ: pytest.importorskip('absent')\ndef test_b(): pass\n",
  });
}

function run(root: string, targets: string[], ...args: string[]): ReturnType<typeof ferry<Json>> {
  const flags = targets.flatMap((target) => ["--target", target]);
  return ferry<Json>(root, ["run", "--python", pythons.newest, ...flags, ...args], { env: { MEETING: root } });
}

test("targets run at the same time, and each kind of difference is listed", async () => {
  const root = project();
  const { status, json } = await run(root, ["local", "east"], "--json", "--junit", "out/report.xml");
  const rows = json.differences.map(({ id, targets }) => `${id} ${targets.local?.outcome} ${targets.east?.outcome}`);
  expect(rows.sort()).toEqual([
    "test_broken.py::test_a passed notRun",
    "test_place.py::test_case[east] missing passed",
    "test_place.py::test_case[home] passed missing",
    "test_place.py::test_place passed failed",
    "test_skips.py::test_b passed skipped",
  ]);
  expect(json.differences[0]?.location).toEqual({ file: "test_place.py", line: 8 });
  expect([status, json.targets.local?.results.length]).toEqual([1, 7]);
  expect(readFileSync(path.join(root, "out", "report-east.xml"), "utf8")).toContain("test_case[east]");
});

test("a target that fails leaves the others to finish, and its tests differ", async () => {
  const { status, stdout } = await run(project(), ["gone", "local"], "test_place.py::test_alike");
  expect(stdout).toContain("1 of 1 test differs between gone and local.");
  expect(stdout).toContain("gone     local    Test\nnot run  passed   test_place.py::test_alike\n");
  expect(stdout).toMatch(/gone +no tests ran\n.*no-such-wrapper/);
  expect(status).toBeGreaterThan(1);
});

test("the exit status is 0 only when the targets pass and agree", async () => {
  const root = project();
  const alike = await run(root, ["local", "east"], "test_place.py::test_alike");
  expect([alike.status, alike.stdout]).toEqual([0, expect.stringContaining("local and east agree on 1 test.")]);
  expect((await run(root, ["local", "east"], "test_skips.py")).status).toBe(1);
  const mistyped = await run(root, ["eats", "local"], "--json");
  expect([mistyped.status, mistyped.json.targets.local]).toMatchObject([2, { status: 2, results: [] }]);
});
