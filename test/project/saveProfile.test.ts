import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { readConfig } from "../../src/project/config";
import { saveProfile } from "../../src/project/configEdit";
import { makeProject } from "../support/project";

test.each([
  "# top\n# end\n",
  "# top\nprofiles:\n  lab:\n    args: [-x]\n  # end\n  other: {}\n",
  "# top\nprofiles:\n  lab: { args: [-x] } # end\n",
])("saving a profile adds or replaces it, and keeps the comments of %j", async (text) => {
  const root = makeProject({ "ferry.yaml": text });
  const profile = { options: { "--name": "a: 'b' #c", "--on": true, "--tag": ["x", "y z"] } };
  await saveProfile(root, "lab", profile);
  expect((await readConfig(root)).profiles?.lab).toEqual(profile);
  expect(readFileSync(path.join(root, "ferry.yaml"), "utf8")).toMatch(/# top.*# end/s);
});
