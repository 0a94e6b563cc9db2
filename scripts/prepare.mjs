// npm runs this before it packs Ferry, also when installing from a git URL.
import { existsSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import path from "node:path";
import { installPackages } from "./setup/packages.mjs";
import { root, show } from "./setup/process.mjs";

/**
 * For `npm install --global GIT_URL`, npm runs a second npm in its temporary clone. That one inherits `--global` and
 * links the clone into place, so the package would be unpacked into a folder that npm is deleting.
 */
function undoLinkToClone() {
  const { npm_config_global_prefix: prefix, npm_package_name: name, _PACOTE_NO_PREPARE_: inSecondNpm } = process.env;
  if (!prefix || !name || inSecondNpm || !/_cacache[\\/]tmp[\\/]git-clone[^\\/]*[\\/]?$/.test(root)) return;
  const installed = path.join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", name);
  if (!existsSync(installed) || realpathSync(installed) !== realpathSync(root)) return;
  unlinkSync(installed);
  mkdirSync(installed);
}

undoLinkToClone();
// `npm pack` in a fresh clone and `npm install --global URL` come here without the development packages.
if (!existsSync(path.join(root, "node_modules", "esbuild"))) installPackages();
show([process.execPath, "scripts/build.mjs"]);
