// What does not travel, whatever git says.
import { closeSync, openSync, readSync } from "node:fs";
import { decodeText } from "../project/text";

const versionControl = new Set([".git", ".hg", ".svn", ".jj"]);
const caches = new Set([
  ...["__pycache__", ".pytest_cache", ".mypy_cache", ".ruff_cache", ".hypothesis", ".tox", ".nox", ".eggs"],
  ...[".ipynb_checkpoints", ".coverage", ".DS_Store"],
]);

export function reasonByName(name: string): string | undefined {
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
}

export function sniff(local: string, stamp: string): Sniff {
  const key = `${stamp}:${local}`;
  let known = sniffed.get(key);
  if (known) return known;
  const head = Buffer.allocUnsafe(16_384);
  let text: string;
  try {
    const file = openSync(local, "r");
    try {
      text = decodeText(head.subarray(0, readSync(file, head))).text;
    } finally {
      closeSync(file);
    }
  } catch {
    return { secret: undefined, shebang: false }; // Hashing reports an unreadable file.
  }
  const isKey = /^-----BEGIN [A-Z ]*PRIVATE KEY( BLOCK)?-----\r?$/m.test(text);
  const isLogin =
    /"type"\s*:\s*"(service_account|authorized_user)"/.test(text) && /"(private_key|refresh_token)"/.test(text);
  known = {
    secret: isKey ? "a private key" : isLogin ? "a credentials file" : undefined,
    shebang: text.startsWith("#!"),
  };
  if (sniffed.size > 200_000) sniffed.clear();
  sniffed.set(key, known);
  return known;
}

const environmentFile = /^(\.envrc|.*\.env|\.env[.-].*)$/i;
const template = /(^|[.-])(example|sample|template|dist)(\.env)?$/i;
const keyFile = /^id_(rsa|dsa|ecdsa|ed25519)(_sk)?$|\.(p12|pfx|ppk)$/i;
const credentialsFile =
  /^([._]netrc|\.pypirc|\.pgpass|\.databrickscfg|\.git-credentials|\.s3cfg|\.boto|\.vault-token|kubeconfig|client_secret.*\.json)$/i;
const credentialsPath =
  /[/\\](\.aws[/\\](credentials|sso[/\\].*)|\.azure[/\\].*|\.kube[/\\]config|\.docker[/\\]config\.json|\.streamlit[/\\]secrets\.toml)$/;
const worthReading = /^[^.]*$|\.(pem|key|p8|asc|json)$/i;

/** What kind of secret a file is, if any. */
export function secretKind(name: string, local: string, size: number, stamp: string): string | undefined {
  if (environmentFile.test(name) && !template.test(name)) return "an environment file";
  if (keyFile.test(name)) return "a private key";
  if (credentialsFile.test(name) || credentialsPath.test(local)) return "a credentials file";
  return size > 0 && size < 32_768 && worthReading.test(name) ? sniff(local, stamp).secret : undefined;
}
