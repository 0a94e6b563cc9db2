import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../../support/cleanup";
import { ferry } from "../../support/cli";
import { makeProject } from "../../support/project";
import { pythons } from "../../support/python";
import { python, shop } from "../coverageSamples";

/** Each element with its attributes sorted, but for those that name the writer and the time. */
function elements(xml: string): string[] {
  return [...xml.matchAll(/<(coverage|package|class|line) ([^>]*)>/g)].map(([, name = "", rest = ""]) => {
    const attributes = rest.match(/[\w-]+="[^"]*"/g) ?? [];
    return [name, ...attributes.filter((pair) => !/^(version|timestamp)=/.test(pair)).sort()].join(" ");
  });
}

test.for([
  ["newest", "sandbox"],
  ["oldest", "local"],
] as const)("exports match coverage.py's own with the %s versions, on %s", async ([version, target]) => {
  const odd = "shop/a&b 'é'.py";
  const root = makeProject({
    ...shop,
    [odd]: "x = 1\n",
    "tests/test_odd.py": `import runpy\ndef test_odd(): runpy.run_path("${odd}")\n`,
    ".coveragerc": "[run]\nbranch = true\nsource = .\n",
  });
  const out = tempFolder();
  const at = (name: string): string => path.join(out, name);
  const read = (name: string): string => readFileSync(at(name), "utf8").replaceAll("\r\n", "\n");
  const flags = ["html", "lcov", "xml"].flatMap((format) => [`--coverage-${format}`, at(format)]);
  const run = await ferry(root, ["run", "--python", pythons[version], "--target", target, ...flags]);
  expect(run.status, run.stdout + run.stderr).toBe(0);
  const coverage = (...args: string[]) => python(pythons[version], root, out, "coverage", ...args);
  await coverage("run", "-m", "pytest");

  await coverage("xml", "-o", at("own.xml"));
  expect(elements(read("xml"))).toEqual(elements(read("own.xml")));

  // Earlier versions wrote other branch records.
  if (version === "newest") {
    await coverage("lcov", "-o", at("own.lcov"));
    expect(read("lcov")).toBe(read("own.lcov").replace(/^FN.*\n/gm, ""));
  }

  await coverage("json", "-o", at("own.json"));
  const { totals } = JSON.parse(read("own.json")) as { totals: { percent_covered_display: string } };
  expect(read("html/index.html")).toContain(`: ${totals.percent_covered_display}%</title>`);
  expect(read("html/index.html")).toContain("shop/a&amp;b 'é'.py");
  const page = read(`html/${readdirSync(at("html")).find((name) => name.startsWith("prices")) ?? ""}`);
  expect(page).toContain("&lt;script&gt;alert(1)&lt;/script&gt; &amp; é");
  expect(page).not.toContain("<script");
  expect(page).toMatch(/id="L8" class="partial".*did not jump to line 9/);
  expect(page).toMatch(/id="L19" class="partial".*did not return from function 'log'/);
  expect(page).toContain('id="L9" class="missed"');
  expect(page).toContain('id="L15" class="run"');
});
