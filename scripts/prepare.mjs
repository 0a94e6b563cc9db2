// npm runs this before it packs Ferry, also when installing from a git URL.
import { existsSync } from "node:fs";
import path from "node:path";
import { installPackages } from "./setup/packages.mjs";
import { root, show } from "./setup/process.mjs";

// `npm pack` in a fresh clone and `npm install --global URL` come here without the development packages.
if (!existsSync(path.join(root, "node_modules", "esbuild"))) installPackages();
show([process.execPath, "scripts/build.mjs"]);
