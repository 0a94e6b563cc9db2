// The Databricks stand-in, for tests. `Standin` lists what a test can see and break.
import { writeFileSync } from "node:fs";
import path from "node:path";
import { runtimePython, toolsPython } from "../../scripts/setup/databricks.mjs";
import { allIsRequired, findJava } from "../../scripts/setup/packages.mjs";
import { capture } from "../../scripts/setup/process.mjs";
import { serve, type Standin, type StandinOptions } from "../databricks/standin/server";
import { cleanUp, tempFolder } from "./cleanup";

export { type Call, Refusal } from "../databricks/standin/http";
export type { Standin, StandinOptions };

/** For `describe.skipIf`. Never true in CI on Linux. */
export const noStandin = process.platform === "win32";
export const noSpark = noStandin || (!findJava() && !allIsRequired);

/** It stops by itself after the test, or the file, that started it. */
export async function startStandin(options: StandinOptions = {}): Promise<Standin> {
  const standin = await serve(runtimePython(), options);
  cleanUp(() => standin.stop());
  return standin;
}

/** For the `libraries` setting: pytest and coverage.py, compiled, since a live interpreter writes no bytecode. */
export function testTools(): string {
  const code =
    "import compileall, re, site; at = site.getsitepackages()[0]; compileall.compile_dir(at, quiet=2, rx=re.compile('lexers/(?!_|python|diff)')); print(at)";
  return capture([toolsPython(), "-c", code]).trim();
}

/**
 * Variables that point a client at the stand-in and away from the user's own profiles.
 * DEFAULT and `standin` have the personal token; `m2m` is the service principal.
 */
export function profileEnv({ host, token, clientId, clientSecret }: Standin): Record<string, string> {
  const file = path.join(tempFolder(), "databrickscfg");
  const personal = `host = ${host}\nauth_type = pat\ntoken = ${token}\n`;
  const machine = `host = ${host}\nauth_type = oauth-m2m\nclient_id = ${clientId}\nclient_secret = ${clientSecret}\n`;
  writeFileSync(file, `[DEFAULT]\n${personal}[standin]\n${personal}[m2m]\n${machine}`, { mode: 0o600 });
  return { DATABRICKS_CONFIG_FILE: file };
}
