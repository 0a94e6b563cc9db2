import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { pythons } from "../support/python";

const compare = `
import itertools, sys
sys.path.insert(0, sys.argv[1])
from packaging.markers import Marker
from packaging.specifiers import SpecifierSet
from ferry_agent.environment.requirement import parse_requirement
from ferry_agent.environment.versions import satisfies

limits = "0.9 1.0 1.0.0 1.0.1 1.10 1.0rc1 1.0b2 1.0.post1 1.0.dev3 2.0 2.0a1 1!0.5".split()
specifiers = [op + limit for op in "== != <= >= < > ~=".split() for limit in limits] + ["==1.*", "!=1.0.*", ">=1,<2"]
for version, specifier in itertools.product([*limits, "1.0+cpu", "1"], specifiers):
    if satisfies(version, specifier) != SpecifierSet(specifier).contains(version, prereleases=True):
        print(version, specifier)
for marker in [
    "python_version < '3.9'",
    "python_full_version == '3.*' and (os_name == 'nt' or sys_platform != 'nowhere')",
    "os_name == 'x' and os_name == 'y' or extra == 'Dev_Tools'",
    "'arm' not in platform_machine",
]:
    if parse_requirement("a[b] (>=1) ; " + marker).applies("dev-tools") != Marker(marker).evaluate({"extra": "dev-tools"}):
        print(marker)
`;

test("the agent judges versions and markers as the packaging library does", () => {
  const agent = fileURLToPath(new URL("../../src/agent", import.meta.url));
  expect(execFileSync(pythons.newest, ["-B", "-c", compare, agent], { encoding: "utf8" })).toBe("");
});
