// Starts the Databricks or Azure CLI, without letting a project's files stand in for it.
import { execFile } from "node:child_process";
import os from "node:os";
import path from "node:path";
import { FerryError } from "../../../protocol/error";

/** Windows starts a batch file, such as az.cmd, only through cmd.exe, where quotes do not tame every character. */
export function commandLine(
  program: string,
  args: string[],
  platform = process.platform,
): { file: string; args: string[]; verbatim: boolean } {
  if (platform !== "win32" || !/\.(cmd|bat)$/i.test(program)) return { file: program, args, verbatim: false };
  const words = [program, ...args];
  if (words.some((word) => /["%^\r\n]|\\$/.test(word)) || args.some((word) => /[&|<>!()]/.test(word))) {
    throw new FerryError(
      "usage",
      `Cannot pass this profile to ${program} safely. Use letters, digits and dashes in it.`,
      { targetKey: "profile" },
    );
  }
  const file = path.win32.join(process.env.SystemRoot ?? "C:\\Windows", "System32", "cmd.exe");
  return {
    file,
    args: ["/d", "/v:off", "/s", "/c", `"${words.map((word) => `"${word}"`).join(" ")}"`],
    verbatim: true,
  };
}

export interface Printed {
  stdout: string;
  /** Why it failed, if it did. */
  failure: string | undefined;
}

export function runProgram(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<Printed> {
  const line = commandLine(program, args);
  const options = {
    env,
    signal,
    cwd: path.parse(os.homedir()).root,
    timeout: 60_000,
    windowsHide: true,
    windowsVerbatimArguments: line.verbatim,
  };
  return new Promise((resolve) => {
    execFile(line.file, line.args, options, (error, stdout, stderr) => {
      const cause = error?.killed
        ? "it gave no answer in 60 seconds"
        : stderr.trim() || `it ended with ${error?.code ?? "a signal"}`;
      resolve({ stdout, failure: error ? cause : undefined });
    }).stdin?.end();
  });
}
