import { realpathSync } from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { npm, root } from "../../scripts/setup/process.mjs";
import { tempFolder } from "../support/cleanup";
import { checkMainJob, commandIn, execute } from "./mainJob";

test("installed from a git URL, the last commit runs its main job", async () => {
  const [repository, prefix] = [path.join(tempFolder(), "ferry.git"), tempFolder()];
  await execute(["git", "clone", "--bare", root, repository], prefix);
  const url = `git+${pathToFileURL(repository).href}`;
  await execute(npm("install", "--global", "--prefix", prefix, "--no-audit", "--no-fund", url), prefix);

  const ferry = commandIn(prefix);
  // A link into npm's cache would work until that is cleaned.
  expect(realpathSync(ferry.at(-1) ?? "")).toContain(prefix);
  await checkMainJob(ferry);
});
