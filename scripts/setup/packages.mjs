// The npm packages and the system's programs.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, lstatSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { findProgram, npm, root, show } from "./process.mjs";

/** Whether a missing component is a failure. Only Linux can have them all: Slurm, namespaces, Debian's Bazel. */
export const allIsRequired = Boolean(process.env.CI) && process.platform === "linux";

/** Runs `npm ci` if the lock file has changed since the last time. */
export function installPackages() {
  const folder = path.join(root, "node_modules");
  // A linked folder belongs to another checkout.
  if (lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  const stamp = path.join(folder, ".ferry-lock");
  const digest = createHash("sha256")
    .update(readFileSync(path.join(root, "package-lock.json")))
    .digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  // An outer npm passes its flags down as variables, and reads stdout as its own.
  const own = ["--global=false", "--location=project", "--dry-run=false", `--prefix=${root}`];
  show(npm("ci", ...own, "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"), { stdio: [0, 2, 2] });
  writeFileSync(stamp, digest);
}

export function findDaemon(name) {
  return findProgram(name, ["/usr/sbin", "/usr/local/sbin"]);
}

export function findSshd() {
  return findDaemon("sshd");
}

export function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome", "Google Chrome", "Chromium"];
  const apps = ["Google Chrome", "Chromium"].map((name) => `/Applications/${name}.app/Contents/MacOS`);
  return process.env.FERRY_CHROMIUM || names.map((name) => findProgram(name, apps)).find(Boolean);
}

export function findJava() {
  return findProgram("java", process.env.JAVA_HOME ? [path.join(process.env.JAVA_HOME, "bin")] : []);
}

/** Debian's name for each package, and how to tell that it is there. */
const systemPackages = {
  git: () => findProgram("git"),
  procps: () => findProgram("ps"),
  "openssh-client": () => findProgram("ssh"),
  "openssh-server": findSshd,
  munge: () => findDaemon("munged"),
  slurmctld: () => findDaemon("slurmctld"),
  slurmd: () => findDaemon("slurmd"),
  "slurm-client": () => findProgram("sbatch"),
  rsync: () => findProgram("rsync"),
  chromium: findChromium,
  "default-jre-headless": findJava,
  "util-linux": () => findProgram("unshare"),
  "bazel-bootstrap": () => findProgram("bazel"),
  "bazel-rules-java": () => existsSync("/usr/share/bazel/rules/java"),
  // code-server compiles two native modules.
  make: () => findProgram("make"),
  "g++": () => findProgram("g++"),
  "python3-venv": () => findProgram("uv") || spawnSync("python3", ["-c", "import ensurepip"]).status === 0,
};

/** Installs missing system packages as root on Debian. Elsewhere it names them. Gives those still missing. */
export function installSystemPackages(names = Object.keys(systemPackages)) {
  if (process.platform === "win32") return [];
  const missing = names.filter((name) => !systemPackages[name]());
  if (missing.length === 0) return [];
  if (process.getuid() !== 0 || !existsSync("/etc/debian_version")) {
    console.error(`Missing system packages (Debian's names): ${missing.join(" ")}`);
    return missing;
  }
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  show(["apt-get", "update", "-qq"], { env, stdio: [0, 2, 2] });
  show(["apt-get", "install", "-qq", "--yes", "--no-install-recommends", ...missing], { env, stdio: [0, 2, 2] });
  return [];
}
