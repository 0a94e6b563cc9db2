// npm run package
import { statSync } from "node:fs";
import path from "node:path";
import { root, show } from "./setup/process.mjs";
import { installPackages } from "./setup/packages.mjs";
import { packVsix } from "./setup/vsix.mjs";

installPackages();
show([process.execPath, "scripts/build.mjs"]);
const file = packVsix(root);
console.log(`${path.basename(file)}: ${(statSync(file).size / 1e6).toFixed(2)} MB`);
