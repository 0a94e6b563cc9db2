import path from "node:path";
import { expect, test } from "vitest";
import { findLogin, type Wanted } from "../../../src/targets/databricks/auth/login";
import { commandLine } from "../../../src/targets/databricks/auth/program";
import { makeProject } from "../../support/project";

const profiles = `
; mine
[DEFAULT]
host = a.example
token = secret-a
cluster_id = 01-a
[équipe.dev]
HOST: https://b.example/browse?o=77
client_id = id
client_secret = "secret-b" # rotated
[cli]
host = https://adb-1.2.azuredatabricks.net
[hostless]
token = secret-c
`;

function login(wanted: Wanted, env = {}, content: string | Buffer = profiles) {
  const file = path.join(makeProject({ cfg: content }), "cfg");
  return findLogin(wanted, { DATABRICKS_CONFIG_FILE: file, ...env });
}

const a = { origin: "https://a.example", method: { type: "pat", token: "secret-a" }, clusterId: "01-a" };
const b = { origin: "https://b.example", workspaceId: "77", method: { secret: "secret-b" }, clusterId: undefined };
const variables = { DATABRICKS_HOST: "e.example", DATABRICKS_TOKEN: "secret-e" };
const e = { origin: "https://e.example", method: { token: "secret-e" }, clusterId: undefined };

test.each([
  [{}, {}, a],
  [{}, { DATABRICKS_CONFIG_PROFILE: "équipe.dev" }, b],
  [{ profile: "DEFAULT" }, { DATABRICKS_CONFIG_PROFILE: "équipe.dev" }, a],
  [{ host: "https://B.example/" }, variables, b],
  [{}, variables, e],
  [{ profile: "DEFAULT" }, variables, e],
  [{ profile: "DEFAULT" }, { DATABRICKS_TOKEN: "new" }, { ...a, method: { token: "new" } }],
  [{}, { DATABRICKS_CLUSTER_ID: "02" }, { ...a, clusterId: "02" }],
  [{}, { DATABRICKS_HOST: "a.example" }, { method: { type: "databricks-cli", profile: undefined } }],
  [{ profile: "cli" }, {}, { method: { methods: [{ profile: "cli" }, { type: "azure-cli" }] } }],
])("%j with %j chooses its login", async (wanted, env, expected) => {
  expect(await login(wanted, env)).toMatchObject(expected);
});

test.each([
  [{ profile: "DEFAULT", host: "other.example" }, {}, /from ferry.yaml, but .*"DEFAULT".* is for https:\/\/a.example/],
  [{ host: "other.example" }, variables, /only to the host/],
  [{ host: "other.example" }, { DATABRICKS_TOKEN: "secret-e" }, /names no host/],
  [{ host: "other.example" }, { DATABRICKS_AUTH_TYPE: "azure-cli" }, /none of your/],
  [{ host: "a.example:8443" }, {}, /only to the host/],
  [{ profile: "DEFAULT" }, { DATABRICKS_HOST: "other.example" }, /from DATABRICKS_HOST/],
  [{ profile: "hostless", host: "other.example" }, {}, /names no host/],
  [{}, { ...variables, DATABRICKS_HOST: "http://127.0.0.1.example" }, /plain http/],
  [{ host: "https://me:secret-x@a.example" }, {}, /not a workspace's address/],
  [{ profile: "clj" }, {}, /Did you mean "cli"/],
  [{}, { ...variables, DATABRICKS_CLIENT_ID: "id" }, /both a token and an OAuth client/],
  [{}, { ...variables, DATABRICKS_AUTH_TYPE: "azure-msi" }, /does not support/],
])("%j with %j is refused without a secret in the message", async (wanted, env, expected) => {
  const message = await login(wanted, env).then(JSON.stringify, String);
  expect(message).toMatch(expected);
  expect(message).not.toContain("secret-");
});

test("the file is read in any encoding, and may choose the default profile", async () => {
  const text = `${profiles}[__settings__]\ndefault_profile = équipe.dev`.replaceAll("\n", "\r\n");
  const forms = [Buffer.from(`\uFEFF${text}`), Buffer.from(`\uFEFF${text}`, "utf16le"), Buffer.from(text, "latin1")];
  for (const bytes of forms) expect(await login({}, {}, bytes)).toMatchObject(b);
  await expect(login({}, {}, "[a]\nsecret-z")).rejects.toThrow(
    /line 2 cannot be understood. Write key = value, or \[profile\].$/,
  );
  await expect(login({}, {}, "")).rejects.toThrow(/no Databricks login/);
  expect(await login({ profile: "team" }, variables, "")).toMatchObject(e);
});

test("a Windows batch file gets only words that cmd.exe leaves alone", () => {
  const az = "C:\\Program Files (x86)\\az.cmd";
  expect(commandLine(az, ["a b"], "win32").args.at(-1)).toBe(`""${az}" "a b""`);
  for (const word of ['"', "%PATH%", "a&b"]) expect(() => commandLine(az, [word], "win32")).toThrow(/safely/);
});
