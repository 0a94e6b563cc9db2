// Asks what lies behind a command. The question travels on stdin, so no wrapper can garble it.
import { spawn } from "node:child_process";
import { killTree } from "../processes";

export type Language = "sh" | "python";

/** How many shells read the appended words on their way; `joined` if only the first arrives, as after `bash -c`. */
export type Passage = number | "joined";

export type Finding =
  | { kind: "answer"; passage: Passage }
  | { kind: "terminal" }
  | { kind: "silence"; status: number | null; said: string };

/** Each shell halves the backslashes. */
const backslashes = 8;
const witness = `${"\\".repeat(backslashes)}x`;

// A terminal echoes its input, so no question holds the answer's first word in one piece.
const questions: Record<Language, { args: string[]; text: string }> = {
  sh: {
    args: ["-s", witness],
    text: `t=pipe; { [ -t 0 ] || [ -t 1 ]; } && t=tty; printf '\\nferry-%s %s <%s>\\n' probe $t "$1"; exit\n`,
  },
  python: {
    args: ["-", witness],
    text:
      "import os,sys;print('\\nferry-%s %s <%s>'%('probe','tty' if os.isatty(0) or os.isatty(1) else 'pipe'," +
      "''.join(sys.argv[1:2])));sys.exit()\n",
  },
};

const refusesPipe = /not a (tty|terminal)|cannot attach stdin to a tty/i;
const prompt = /([#$]|>>>) (\S{0,8})$/;
/** With a terminal and no stdin, the far end shows its prompt and waits for ever. */
const promptMs = 5000;

function findingIn(stdout: string, stderr: string, status: number | null): Finding {
  const [, line, word] = /ferry-probe (pipe|tty) <(\\*x|)>/.exec(stdout) ?? [];
  if (line === "tty" || (!line && refusesPipe.test(stderr))) return { kind: "terminal" };
  if (word === undefined) return { kind: "silence", status, said: `${stdout}\n${stderr}` };
  return { kind: "answer", passage: word ? Math.log2(backslashes / (word.length - 1 || 0.5)) : "joined" };
}

/** `argv` ends with an interpreter of `language`. */
export function probe(
  [program, ...args]: [string, ...string[]],
  language: Language,
  { cwd, log, signal }: { cwd: string; log: (line: string) => void; signal: AbortSignal },
): Promise<Finding> {
  signal.throwIfAborted();
  const question = questions[language];
  const child = spawn(program, [...args, ...question.args], { cwd, windowsHide: true });
  let stdout = "";
  let stderr = "";
  let timer: NodeJS.Timeout | undefined;
  return new Promise((resolve) => {
    const end = (finding = findingIn(stdout, stderr, child.exitCode)): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", abandon);
      killTree(child);
      child.stdout.destroy();
      child.stderr.destroy();
      resolve(finding);
    };
    const abandon = (): void => end();
    signal.addEventListener("abort", abandon);
    child.stdout.on("data", (bytes: Buffer) => {
      stdout = (stdout + bytes.toString()).slice(-8000);
      if (child.exitCode !== null) return;
      clearTimeout(timer);
      if (prompt.test(stdout)) timer = setTimeout(() => end({ kind: "terminal" }), promptMs);
    });
    child.stderr.on("data", (bytes: Buffer) => {
      stderr = (stderr + bytes.toString()).slice(-8000);
      log(bytes.toString().trim().slice(0, 2000));
    });
    child.on("error", (error) => end({ kind: "silence", status: null, said: error.message }));
    child.on("close", () => end());
    // Something that the command left in the background may keep its output open.
    child.on("exit", () => {
      clearTimeout(timer);
      timer = setTimeout(abandon, 2000);
    });
    child.stdin.on("error", () => undefined);
    child.stdin.end(question.text);
  });
}
