// Which workspace and which credential: ferry.yaml, then the environment, then the profile.
import { nearest } from "../../../project/nearest";
import { FerryError, type Remedy } from "../../../protocol/error";
import { type Host, originOf, readHost } from "./host";
import { readProfiles, type Settings } from "./profiles";

export interface Wanted {
  profile?: string;
  host?: string;
}

export type Method =
  | { type: "pat"; token: string }
  | { type: "oauth-m2m"; clientId: string; secret: string }
  | { type: "databricks-cli"; program: string | undefined; profile: string | undefined }
  | { type: "azure-cli"; tenant: string | undefined }
  /** Nothing is configured but the host, so each of these is tried. */
  | { type: "any"; methods: Method[] };

export interface Login extends Host {
  method: Method;
  /** Where the credential is written, such as `profile "dev" in /home/a/.databrickscfg`. */
  source: string;
  /** Opens that place, if it is a file. */
  editing: Remedy[];
  clusterId: string | undefined;
  serverless: boolean;
}

interface Source {
  name: string;
  profile?: string;
  settings: Settings;
  editing: Remedy[];
}

const variables = {
  host: "DATABRICKS_HOST",
  token: "DATABRICKS_TOKEN",
  client_id: "DATABRICKS_CLIENT_ID",
  client_secret: "DATABRICKS_CLIENT_SECRET",
  auth_type: "DATABRICKS_AUTH_TYPE",
  databricks_cli_path: "DATABRICKS_CLI_PATH",
  cluster_id: "DATABRICKS_CLUSTER_ID",
  serverless_compute_id: "DATABRICKS_SERVERLESS_COMPUTE_ID",
  workspace_id: "DATABRICKS_WORKSPACE_ID",
  azure_workspace_resource_id: "DATABRICKS_AZURE_RESOURCE_ID",
  azure_tenant_id: "ARM_TENANT_ID",
};
const credentialKeys = ["token", "client_id", "client_secret"];

/** The CLI asks for the host and the profile's name. */
export const databricksLogin: Remedy = { signIn: ["databricks", "auth", "login"] };
export const azureLogin: Remedy = { signIn: ["az", "login"] };

function refuse(message: string, ...remedies: Remedy[]): never {
  throw new FerryError("usage", message, ...remedies);
}

function fromEnvironment(env: NodeJS.ProcessEnv): Source {
  const pairs = Object.entries(variables).map(([key, name]) => [key, env[name]?.trim()] as const);
  const settings = Object.fromEntries(pairs.filter(([, value]) => value));
  return { name: "the DATABRICKS_ variables", settings, editing: [] };
}

async function chooseProfile(
  wanted: Wanted,
  { settings }: Source,
  env: NodeJS.ProcessEnv,
): Promise<Source | undefined> {
  const named = [wanted.profile, env.DATABRICKS_CONFIG_PROFILE?.trim()].find(Boolean);
  const fits = (host: string | undefined): boolean => !wanted.host || originOf(host) === originOf(wanted.host);
  if (!named && ["host", ...credentialKeys].some((key) => settings[key]) && fits(settings.host)) return undefined;
  const { file, profiles, defaultName } = await readProfiles(env);
  const source = (profile: string): Source | undefined => {
    const found = profiles.get(profile);
    return (
      found && {
        name: `profile "${profile}" in ${file}`,
        profile,
        settings: found,
        editing: [{ open: { file, line: 1 } }],
      }
    );
  };
  if (!named && wanted.host) {
    return [defaultName, ...profiles.keys()].map(source).find((one) => fits(one?.settings.host));
  }
  const name = named ?? defaultName;
  // A CI machine has variables and no profiles, whichever one ferry.yaml names.
  if (profiles.has(name) || (profiles.size === 0 && (settings.host ?? !named))) return source(name);
  if (name === "DEFAULT" && settings.host) return undefined;
  const meant = nearest(name, profiles.keys());
  const others =
    profiles.size > 0 ? `Set "profile" in ferry.yaml to one of ${[...profiles.keys()].join(", ")}, or run` : "Run";
  return refuse(
    `There is no Databricks profile "${name}" in ${file}.${meant ? ` Did you mean "${meant}"?` : ""} ` +
      `${others} "databricks auth login" to add it.`,
    databricksLogin,
    { targetKey: "profile" },
  );
}

function chooseMethod(
  settings: Settings,
  origin: string,
  profile: string | undefined,
  { source, editing }: Pick<Login, "source" | "editing">,
): Method {
  const { token, client_id: clientId, client_secret: secret } = settings;
  const cli: Method = { type: "databricks-cli", program: settings.databricks_cli_path, profile };
  const azure: Method = { type: "azure-cli", tenant: settings.azure_tenant_id };
  if (!settings.auth_type && token && (clientId ?? secret)) {
    refuse(
      `There is both a token and an OAuth client in ${source}. Remove one, or set auth_type to pat or oauth-m2m.`,
      ...editing,
    );
  }
  switch (settings.auth_type?.toLowerCase() ?? (token ? "pat" : (clientId ?? secret) ? "oauth-m2m" : "")) {
    case "pat":
      return token
        ? { type: "pat", token }
        : refuse(`There is no token for ${origin} in ${source}. Add one.`, ...editing);
    case "oauth-m2m":
      if (clientId && secret) return { type: "oauth-m2m", clientId, secret };
      return refuse(
        `There is no ${clientId ? "client_secret" : "client_id"} for ${origin} in ${source}. Add it.`,
        ...editing,
      );
    case "databricks-cli":
      return cli;
    case "azure-cli":
      return azure;
    case "": {
      // An Azure token opens every workspace of the user's, so it is not offered to any host that happens to ask.
      const onAzure = /\.(azuredatabricks\.net|databricks\.azure\.(us|cn))$/.test(new URL(origin).hostname);
      return onAzure || settings.azure_workspace_resource_id ? { type: "any", methods: [cli, azure] } : cli;
    }
    default:
      return refuse(
        `Ferry does not support the auth_type in ${source}. Use pat, oauth-m2m, databricks-cli or azure-cli.`,
        ...editing,
      );
  }
}

/** A project's files may choose among the user's logins, but never send one to a host that it does not name itself. */
export async function findLogin(wanted: Wanted, env: NodeJS.ProcessEnv = process.env): Promise<Login> {
  const asked = wanted.host === undefined ? undefined : readHost(wanted.host, "ferry.yaml", { targetKey: "host" });
  const environment = fromEnvironment(env);
  const profile = await chooseProfile(wanted, environment, env);
  const sources = profile ? [environment, profile] : [environment];
  const first = sources.find((one) => one.settings.host);
  const host = asked ?? (first && readHost(first.settings.host ?? "", first.name, ...first.editing));
  if (!host) {
    refuse(
      profile
        ? `There is no host in ${profile.name}. Add host = https://… to it.`
        : 'Ferry found no Databricks login. Run "databricks auth login", or set DATABRICKS_HOST and DATABRICKS_TOKEN.',
      ...(profile?.editing ?? [databricksLogin]),
    );
  }

  const namesHost = (one: Source | undefined): boolean => originOf(one?.settings.host) === host.origin;
  const holdsCredential = (one: Source): boolean => credentialKeys.some((key) => one.settings[key]);
  // Variables without a host complete the profile that the user named.
  const completes =
    !environment.settings.host && (!asked || (wanted.profile ?? env.DATABRICKS_CONFIG_PROFILE)) && namesHost(profile);
  const own = sources.filter((one) => namesHost(one) || (one === environment && completes));
  const stranger = sources.findLast((one) => !own.includes(one) && (one.settings.host ?? holdsCredential(one)));
  const last = own.at(-1);
  if (!last || (stranger && stranger === profile && !own.some(holdsCredential))) {
    const theirs = originOf(stranger?.settings.host);
    const cause = stranger
      ? `the login in ${stranger.name} ${theirs ? `is for ${theirs}` : "names no host"}`
      : "none of your Databricks profiles names it";
    refuse(
      `The host ${host.origin} comes from ${asked ? "ferry.yaml" : "DATABRICKS_HOST"}, but ${cause}. ` +
        "Ferry sends a credential only to the host that its own profile names. " +
        `Correct the host or, if you trust it, run "databricks auth login --host ${host.origin}".`,
      // No button signs in to a host that only the project names.
      { targetKey: "host" },
    );
  }

  const settings = own.reduceRight<Settings>((all, one) => ({ ...all, ...one.settings }), {});
  if (!own.includes(environment) && !environment.settings.host) {
    for (const key of ["cluster_id", "serverless_compute_id", "databricks_cli_path"]) {
      settings[key] = environment.settings[key] ?? settings[key];
    }
  }
  const holders = own.filter(holdsCredential);
  const places = holders.length > 0 ? holders : [last];
  const source = places.map((one) => one.name).join(" and ");
  const editing = places.flatMap((one) => one.editing);
  return {
    origin: host.origin,
    workspaceId:
      host.workspaceId ?? settings.workspace_id ?? readHost(settings.host ?? "", source, ...editing).workspaceId,
    method: chooseMethod(settings, host.origin, last.profile, { source, editing }),
    source,
    editing,
    clusterId: settings.cluster_id,
    serverless: settings.serverless_compute_id !== undefined,
  };
}
