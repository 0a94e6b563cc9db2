import { readDecoded } from "../../project/textFile";
import { FerryError } from "../../protocol/error";
import { lastWords } from "../shell";

function notAHost(host: string): string {
  return `ssh does not take "${host}" as a host. Set the target's "host" in ferry.yaml to a name or user@name.`;
}

/** OpenSSH before 9.6 takes any host, and hands it unquoted to the shell of a ProxyCommand or a `Match exec`. */
export function checkHost(host: string): void {
  if (/^-|@-|[\s\p{Cc}'"`;&<>|(){}]|[$\\][^@]*$/u.test(host))
    throw new FerryError("target", notAHost(host), { targetKey: "host" });
}

/** ssh takes a byte-order mark or UTF-16 for part of a keyword, and prints it as octal. */
function fixForConfig(said: string): string {
  try {
    const { encoding, bom } = readDecoded(/^(.+?):? line \d+:/.exec(said)?.[1] ?? "");
    const how = /^utf-(16|32)/.test(encoding) ? `as ${encoding.toUpperCase()}` : bom && "with a byte-order mark (BOM)";
    if (how) return `It is saved ${how}. Save it as UTF-8 without a BOM.`;
  } catch {
    // ssh named no file that Ferry can read.
  }
  return "Correct that file.";
}

/** Each pattern picks the words of ssh's own that are worth repeating. The first that matches decides. */
const causes: [RegExp, (host: string, said: string, stderr: string) => string][] = [
  [
    /REMOTE HOST IDENTIFICATION HAS CHANGED|Host key for .* has changed|REVOKED HOST KEY/,
    (host, _, stderr) =>
      `The host key of ${host} is not the one on record, so ssh refused to connect. Ask its administrator whether ` +
      `the key was replaced; if so, remove the old one with ${/ssh-keygen -f .*-R .*\S/.exec(stderr)?.[0] ?? "ssh-keygen -R"}.`,
  ],
  [
    /Host key verification failed/,
    (host) =>
      `The host key of ${host} is not known and was not accepted. Run "ssh ${host}" in a terminal and check its fingerprint.`,
  ],
  [
    /Could not resolve hostname .*/,
    (host, said) =>
      `Cannot find the host ${host} (${said}). ` +
      (/^[^:]+:\d+$/.test(host)
        ? `To give a port, write ssh://${host}.`
        : 'Check the target\'s "host" in ferry.yaml, your SSH config and your VPN.'),
  ],
  [/(hostname|username) contains invalid characters|^usage: ssh/m, notAHost],
  [
    /UNPROTECTED PRIVATE KEY FILE[^]*Permission denied \(/,
    (host) =>
      `The login to ${host} was refused: ssh ignores your private key because others can read it. Run chmod 600 on it.`,
  ],
  [
    /Permission denied \(.*\)|Too many authentication failures/,
    (host, said) =>
      `The login to ${host} was refused: ${said}. Check the user name, key or password with "ssh ${host}" in a terminal.`,
  ],
  [
    /(connect to host|connect failed:|Connection timed out|Connection (closed|reset) by|kex_exchange_identification).*/,
    (host, said) =>
      `Cannot reach ${host} (${said}). Check that it is up, its address and port, and your network or VPN.`,
  ],
  [
    /.*(Bad configuration option|Bad owner or permissions|Can't open user config file|line \d+: ).*/,
    (_, said) => `ssh cannot use its config (${said}). ${fixForConfig(said)}`,
  ],
];

/** `status` is ssh's: 255 for a failure of its own, else that of the remote command. */
export function explainSsh(host: string, status: number | null, stderr: string): FerryError {
  for (const [pattern, message] of status === 255 ? causes : []) {
    const said = pattern.exec(stderr)?.[0];
    if (said)
      return new FerryError("target", message(host, said.trim(), stderr), { step: "again" }, { targetKey: "host" });
  }
  const said = lastWords(stderr);
  return new FerryError(
    "target",
    `The connection to ${host} ended before Ferry's agent started${status === null ? "" : ` (status ${status})`}` +
      `${said && `: ${said}`}. Check that "ssh ${host} python3 --version" works in a terminal.`,
  );
}
