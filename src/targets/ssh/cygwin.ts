// The ssh of Git for Windows, MSYS2 or Cygwin splits its command line by other rules than Windows' own programs do.
import { existsSync } from "node:fs";
import path from "node:path";

/**
 * The remote command as Node must be given it. Within quotes such an ssh halves every pair of backslashes, and Node
 * doubles only those before a quote.
 */
export function commandFor(ssh: string, command: string): string {
  const isCygwin = ["msys-2.0.dll", "cygwin1.dll"].some((name) => existsSync(path.join(path.dirname(ssh), name)));
  return isCygwin ? command.replace(/\\+(?=[^\\"])/g, "$&$&") : command;
}
