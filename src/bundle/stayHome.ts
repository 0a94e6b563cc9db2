// What does not travel, whatever git says.
import { closeSync, openSync, readSync } from "node:fs";
import { decodeText } from "../project/text";

const versionControl = new Set([".git", ".hg", ".svn", ".jj"]);
const caches = new Set([
  ...["__pycache__", ".pytest_cache", ".mypy_cache", ".ruff_cache", ".hypothesis", ".tox", ".nox", ".eggs"],
  ...[".ipynb_checkpoints", ".coverage", ".DS_Store"],
]);

/** The first entry of a one-file archive. */
export const archiveDescription = "ferry-archive.json";
export const draftEnding = ".ferry-draft";
export const anArchive = "an archive that Ferry wrote";

export function reasonByName(name: string): string | undefined {
  if (name.endsWith(draftEnding)) return anArchive;
  if (versionControl.has(name)) return "version control data";
  if (name === ".venv") return "a virtual environment";
  return caches.has(name) || /^\.coverage\..+\.(pid)?\d+\./.test(name) ? "a cache" : undefined;
}

/** What `python -m venv .` puts beside a project's own files. */
export const environmentParts = new Set(["pyvenv.cfg", "bin", "lib", "lib64", "include", "Scripts", "Lib", "Include"]);

export function reasonByContent(names: string[]): string | undefined {
  const hasPython = (): boolean => names.some((name) => /^(bin|lib|scripts)$/i.test(name));
  if (names.includes("conda-meta") || (names.includes("pyvenv.cfg") && hasPython())) return "a virtual environment";
  return names.includes("CACHEDIR.TAG") ? "a cache" : undefined;
}

/** Files are asked about on every walk, so answers are kept by stamp. */
const sniffed = new Map<string, Sniff>();

interface Sniff {
  secret: string | undefined;
  shebang: boolean;
  archive: boolean;
}

export function sniff(local: string, stamp: string): Sniff {
  const key = `${stamp}:${local}`;
  let known = sniffed.get(key);
  if (known) return known;
  const head = Buffer.alloc(16_384);
  let text: string;
  try {
    const file = openSync(local, "r");
    try {
      text = decodeText(head.subarray(0, readSync(file, head))).text;
    } finally {
      closeSync(file);
    }
  } catch {
    return { secret: undefined, shebang: false, archive: false }; // Hashing reports an unreadable file.
  }
  const isKey = /^-----BEGIN [A-Z ]*PRIVATE KEY( BLOCK)?-----\r?$/m.test(text);
  const isLogin =
    (/"type"\s*:\s*"(service_account|authorized_user)"/.test(text) && /"(private_key|refresh_token)"/.test(text)) ||
    /^\s*(aws_secret_access_key\s*=|client-key-data:|\/\/.*:_(authToken|password)=)\s*[^\s$]/m.test(text) ||
    (/"(installed|web|tenantId)"\s*:/.test(text) && /"(client_secret|clientSecret)"\s*:/.test(text));
  known = {
    secret: isKey ? "a private key" : isLogin ? "a credentials file" : undefined,
    shebang: text.startsWith("#!"),
    // A zip's first name follows a header of 30 bytes.
    archive: head.toString("latin1", 0, 2) === "PK" && head.indexOf(archiveDescription) === 30,
  };
  if (sniffed.size > 200_000) sniffed.clear();
  sniffed.set(key, known);
  return known;
}

const environmentFile = /^(\.envrc|.*\.env|\.env[._~-].*)$/i;
const template = /(^|[._-])(example|sample|template|dist)(\.env)?$/i;
const keyFile = /^id_(rsa|dsa|ecdsa|ed25519)(_sk)?$|\.(p12|pfx|ppk|jks)$/i;
const credentialsFile =
  /^([._]netrc|\.pypirc|\.pgpass|\.databrickscfg|\.git-credentials|\.s3cfg|\.boto|\.vault-token|(.*\.)?kubeconfig|credentials\.tfrc\.json|.*_accessKeys\.csv|client_secret.*\.json)$/i;
const credentialsPath =
  /[/\\](\.aws[/\\](credentials|sso[/\\].*)|(\.azure|\.oci|\.config[/\\]gcloud)[/\\].*|\.kube[/\\]config|\.docker[/\\]config\.json|\.streamlit[/\\]secrets\.toml)$/;
const worthReading = /^\.?[^.]*$|^(id_|credentials\.)|\.(pem|key|priv|p8|pk8|asc|json|bak|old)$/i;

/** What kind of secret a file is, if any. */
export function secretKind(name: string, local: string, size: number, stamp: string): string | undefined {
  if (environmentFile.test(name) && !template.test(name)) return "an environment file";
  if (keyFile.test(name)) return "a private key";
  if (credentialsFile.test(name) || credentialsPath.test(local)) return "a credentials file";
  return size > 0 && size < 32_768 && worthReading.test(name) ? sniff(local, stamp).secret : undefined;
}

export function isArchive(name: string, local: string, stamp: string): boolean {
  return /\.(pyzw?|zip)$/i.test(name) && sniff(local, stamp).archive;
}
