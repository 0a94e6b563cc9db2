// The editor tests on the oldest VS Code that package.json admits. Arguments go to Vitest, such as a file's name.
import { spawnSync } from "node:child_process";
import { nodeTool, root } from "./setup/process.mjs";

const [node, ...args] = nodeTool("vitest/vitest.mjs", "run", "--project", "editor", ...process.argv.slice(2));
const env = { ...process.env, FERRY_CODE_SERVER: "4.96.4" };
process.exitCode = spawnSync(node, args, { cwd: root, env, stdio: "inherit" }).status ?? 1;
