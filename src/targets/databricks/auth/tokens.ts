// Gets an access token by each method of signing in.
import path from "node:path";
import { z } from "zod";
import { findProgram } from "../../../project/programs";
import { FerryError } from "../../../protocol/error";
import { ApiError, oneLine, quote } from "../api/error";
import type { Wire } from "../api/wire";
import { originOf } from "./host";
import { azureLogin, type Login, type Method } from "./login";
import { runProgram } from "./program";

export interface Token {
  value: string;
  /** In milliseconds since 1970; NaN if unknown. */
  expires: number;
}

export interface SignIn {
  login: Login;
  wire: Wire;
  env: NodeJS.ProcessEnv;
  /** Databricks refused the last token, so a cached one will not do. */
  refused: boolean;
  signal: AbortSignal;
}

const azureDatabricks = "2ff814a6-3304-4ab8-85cb-cd0e6f879c1d";
const seconds = z.coerce.number().optional().catch(undefined);
const discovery = z.object({ token_endpoint: z.string() });
const granted = z.object({ access_token: z.string(), expires_in: seconds, expiry: z.string().optional() });
const azureGranted = z.object({ accessToken: z.string(), expires_on: seconds, expiresOn: z.string().optional() });

/** Says nothing of the text, which holds a token. */
function readJson<T>(shape: z.ZodType<T>, text: string, problem: string): T {
  try {
    return shape.parse(JSON.parse(text.slice(text.indexOf("{"))));
  } catch {
    throw new FerryError("target", problem);
  }
}

async function fromOAuth(clientId: string, secret: string, { login, wire, signal }: SignIn): Promise<Token> {
  const about = { action: `sign in to ${login.origin}`, repeatable: true, maxBytes: 1024 * 1024 };
  const problem = `Cannot ${about.action}: its OAuth reply is unreadable. Check the host in ${login.source}.`;
  const found = await wire.send(
    { ...about, method: "GET", path: "/oidc/.well-known/oauth-authorization-server" },
    {},
    signal,
  );
  const endpoint = readJson(discovery, found.toString(), problem).token_endpoint;
  if (!URL.canParse(endpoint) || originOf(endpoint) !== login.origin) {
    throw new FerryError(
      "target",
      `Cannot ${about.action}: it asks for the client secret to go to ${originOf(endpoint) ?? "another address"}. ` +
        `Ferry sends a credential only to the host that its own profile names. Check the host in ${login.source}.`,
      ...login.editing,
    );
  }
  const basic = Buffer.from(`${clientId}:${secret}`).toString("base64");
  wire.hide(secret, basic);
  const { pathname, search } = new URL(endpoint);
  const headers = { Authorization: `Basic ${basic}`, "Content-Type": "application/x-www-form-urlencoded" };
  const body = "grant_type=client_credentials&scope=all-apis";
  const reply = await wire
    .send({ ...about, method: "POST", path: pathname + search, body }, headers, signal)
    .catch((error: unknown) => {
      if (!(error instanceof ApiError) || ![400, 401, 403].includes(error.status)) throw error;
      const fix = `Check client_id and client_secret in ${login.source}; the secret may have expired.`;
      throw new FerryError(
        "target",
        `${login.origin} refused the OAuth credentials (${quote(error)}). ${fix}`,
        ...login.editing,
      );
    });
  const token = readJson(granted, reply.toString(), problem);
  return { value: token.access_token, expires: Date.now() + (token.expires_in ?? NaN) * 1000 };
}

async function fromDatabricksCli(
  named: string | undefined,
  profile: string | undefined,
  signIn: SignIn,
): Promise<Token> {
  const { login, wire, refused, signal } = signIn;
  const program = await findProgram(named ?? "databricks", signIn.env);
  const which = profile === undefined ? ["--host", login.origin] : ["--profile", profile];
  const command = ["databricks", "auth", "login", ...which];
  const logIn = `run "${command.join(" ")}"`;
  if (!program) {
    throw new FerryError(
      "usage",
      `There is no token in ${login.source}, and the Databricks CLI is not ${named ? `at ${named}` : "on PATH"}. ` +
        `Add a token, or install the CLI and ${logIn}.`,
      ...login.editing,
    );
  }
  // The CLI lets variables override the profile, and would then print the token of another host.
  const overriding = /^DATABRICKS_(HOST|TOKEN|CLIENT_ID|CLIENT_SECRET|CONFIG_PROFILE|AUTH_TYPE|ACCOUNT_ID)$/i;
  const env = Object.fromEntries(Object.entries(signIn.env).filter(([name]) => !overriding.test(name)));
  if (env.DATABRICKS_CONFIG_FILE && !env.DATABRICKS_CONFIG_FILE.startsWith("~")) {
    env.DATABRICKS_CONFIG_FILE = path.resolve(env.DATABRICKS_CONFIG_FILE);
  }
  const args = ["auth", "token", ...which];
  // A CLI before 0.296 does not know the flag.
  let printed = refused ? await runProgram(program, [...args, "--force-refresh"], env, signal) : undefined;
  if (!printed || printed.failure) printed = await runProgram(program, args, env, signal);
  signal.throwIfAborted();
  if (printed.failure) {
    const fix = /no such command|unknown flag/i.test(printed.failure)
      ? "Update it to 0.207.1 or newer, then"
      : "To sign in,";
    throw new FerryError(
      "target",
      `The Databricks CLI gave no token (${oneLine(wire.redact(printed.failure))}). ${fix} ${logIn}.`,
      { signIn: command },
      { step: "again" },
    );
  }
  const token = readJson(granted, printed.stdout, `${program} printed no token. Update it, then ${logIn}.`);
  return { value: token.access_token, expires: Date.parse(token.expiry ?? "") };
}

async function fromAzureCli(tenant: string | undefined, { login, wire, env, signal }: SignIn): Promise<Token> {
  const program = await findProgram("az", env);
  if (!program) {
    throw new FerryError("usage", `The Azure CLI, for ${login.source}, is not on PATH. Install it and run "az login".`);
  }
  const args = ["account", "get-access-token", "--resource", azureDatabricks, "--output", "json"];
  const { stdout, failure } = await runProgram(program, tenant ? [...args, "--tenant", tenant] : args, env, signal);
  signal.throwIfAborted();
  if (failure)
    throw new FerryError(
      "target",
      `The Azure CLI gave no token (${oneLine(wire.redact(failure))}). Run "az login".`,
      azureLogin,
      { step: "again" },
    );
  const token = readJson(azureGranted, stdout, `${program} printed no token. Run "az login".`);
  return {
    value: token.accessToken,
    expires: token.expires_on ? token.expires_on * 1000 : Date.parse(token.expiresOn ?? ""),
  };
}

export async function getToken(method: Method, signIn: SignIn): Promise<Token> {
  switch (method.type) {
    case "pat":
      return { value: method.token, expires: NaN };
    case "oauth-m2m":
      return fromOAuth(method.clientId, method.secret, signIn);
    case "databricks-cli":
      return fromDatabricksCli(method.program, method.profile, signIn);
    case "azure-cli":
      return fromAzureCli(method.tenant, signIn);
    case "any": {
      const failures: FerryError[] = [];
      for (const one of method.methods) {
        try {
          return await getToken(one, signIn);
        } catch (error) {
          if (!(error instanceof FerryError)) throw error;
          failures.push(error);
        }
      }
      const message = failures.map((one) => one.message).join(" Or: ");
      throw new FerryError("target", message, ...failures.flatMap((one) => one.remedies));
    }
  }
}
