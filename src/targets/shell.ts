// Starting Python on a POSIX target, after the user's setup lines.
import { FerryError } from "../protocol/error";

export interface PosixStart {
  python?: string | undefined;
  setup?: string[] | undefined;
  /** Without `python`, the first of these that is Python 3.8 or later. */
  candidates?: string[] | undefined;
}

/**
 * One word for sh, bash, zsh, fish and csh alike; it must hold no line break. Inside single quotes fish still reads
 * `\` and csh `!`, so those stand outside them.
 */
export function quoteWord(word: string): string {
  if (/^[\w/.,:@+-]+$/.test(word)) return word;
  return word.replace(/(['\\!])|[^'\\!]+/g, (part, special?: string) => (special ? `\\${part}` : `'${part}'`)) || "''";
}

/** A word for sh alone, written on one line whatever it holds. */
function shWord(text: string): string {
  if (!text.includes("\n")) return quoteWord(text);
  return `"$(printf %b ${quoteWord(text.replaceAll("\\", "\\\\").replaceAll("\n", "\\n"))})"`;
}

/** A block is taken line by line, so that its first failing line stops it. One with a here-document stays whole. */
function linesOf(setup: string[] = []): string[] {
  const blocks = setup.map((block) => block.replaceAll("\r\n", "\n"));
  return blocks
    .flatMap((block) => (block.includes("<<") ? [block] : block.split(/(?<!\\)\n/)))
    .filter((line) => line.trim());
}

/** `module` and `conda activate` are shell functions, which only a login or interactive shell has by itself. */
function functionsFor(line: string): string[] {
  const steps: string[] = [];
  if (/(^|[\s;&|(])(module|ml)\s/.test(line)) {
    steps.push(
      "command -v module >/dev/null || { ferry_path=$PATH; [ -r /etc/profile ] && . /etc/profile; PATH=$ferry_path:$PATH; }",
    );
  }
  if (/\bconda\s+activate\b/.test(line)) {
    const usual = ["miniconda3", "anaconda3", "miniforge3"].map((name) => `"$HOME/${name}/bin/conda"`).join(" ");
    steps.push(
      `[ "$(command -v conda)" = conda ] || for ferry_conda in "\${CONDA_EXE-}" conda ${usual}; do ` +
        'command -v "$ferry_conda" >/dev/null && eval "$("$ferry_conda" shell.posix hook)" && break; done',
    );
  }
  return steps;
}

/** The lines of an `if` or a loop gather in `ferry_lines` until they parse. */
function setupScript(lines: string[]): string {
  const steps = lines.flatMap((line, index) => [
    ...functionsFor(line),
    `ferry_at=${index + 1}`,
    `ferry_lines=$(printf '%s\\n%s' "$ferry_lines" ${shWord(line)})`,
    'if printf %s "$ferry_lines" | "${BASH:-/bin/sh}" -n 2>/dev/null; then eval "$ferry_lines" || exit; ferry_lines=; fi',
  ]);
  return [
    "ferry_lines=",
    `trap 'echo "ferry: setup line $ferry_at ended with status $?" >&2' EXIT`,
    `{ ${steps.join("; ")}; eval "$ferry_lines" || exit; } </dev/null >&2`,
    "trap - EXIT",
  ].join("; ");
}

function pythonWord(python: string): string {
  const [, home = "", rest = python] = /^(~[\w.-]*\/)(.*)$/s.exec(python) ?? [];
  return home + shWord(rest);
}

/** A folder stands for its Python. An environment's scripts go on the PATH, as they do in a local run. */
const atPath = [
  '[ -d "$ferry_python" ] && ferry_python=$ferry_python/bin/python',
  "case $ferry_python in /*) ;; *) ferry_python=$PWD/$ferry_python ;; esac",
  "ferry_prefix=${ferry_python%/*/*}",
  '[ -f "$ferry_prefix/pyvenv.cfg" ] && export VIRTUAL_ENV="$ferry_prefix" PATH="${ferry_python%/*}:$PATH"',
  '[ -d "$ferry_prefix/conda-meta" ] && export CONDA_PREFIX="$ferry_prefix" PATH="${ferry_python%/*}:$PATH"',
  '[ -x "$ferry_python" ]',
].join("; ");

const onPath = 'command -v "$ferry_python" >/dev/null';
const isRecent = `"$ferry_python" -S -c 'import sys;sys.exit(sys.version_info<(3,8))' </dev/null >/dev/null 2>&1`;

/** One line for bash or sh. Setup lines can neither read stdin nor write stdout. */
export function posixScript({ python, setup, candidates }: PosixStart, pythonArgs: string[]): string {
  const names = python ? [python] : (candidates ?? ["python3", "python"]);
  const exists = python?.includes("/") ? atPath : !python && candidates ? isRecent : onPath;
  const start = [
    `for ferry_python in ${names.map(pythonWord).join(" ")}`,
    `do ${exists} && exec "$ferry_python" ${pythonArgs.map(shWord).join(" ")}`,
    "done",
    'echo "ferry: no python" >&2',
    "exit 127",
  ].join("; ");
  const lines = linesOf(setup);
  return lines.length === 0 ? start : `${setupScript(lines)}; ${start}`;
}

/** An argv without line breaks. Setup lines run in bash if there is one. */
export function posixCommand(start: PosixStart, pythonArgs: string[]): string[] {
  const script = posixScript(start, pythonArgs);
  if (linesOf(start.setup).length === 0) return ["/bin/sh", "-c", script];
  const inBestShell = 'command -v bash >/dev/null && exec bash --norc -c "$1" setup; exec /bin/sh -c "$1" setup';
  return ["/bin/sh", "-c", inBestShell, "ferry", script];
}

/** The end of what a command wrote to stderr, on one line. */
export function lastWords(stderr: string): string {
  const lines = stderr.split(/[\r\n]+/).map((line) => line.trim());
  return lines.filter(Boolean).slice(-3).join(" ").slice(-500).replace(/\.$/, "");
}

/** Explains an early end of `posixCommand`, if its script was the cause. `place` is where it ran, such as a host. */
export function explainPosix(
  { python, setup, candidates }: PosixStart,
  place: string,
  stderr: string,
): FerryError | undefined {
  const failed = /ferry: setup line (\d+) ended with status (\d+)/.exec(stderr);
  if (failed) {
    // The rest of the line may hold a secret that ${env:NAME} filled in.
    const command = /^[\w./~-]+/.exec(linesOf(setup)[Number(failed[1]) - 1]?.trim() ?? "")?.[0];
    const said = lastWords(stderr.slice(0, failed.index));
    return new FerryError(
      "target",
      `Setup line ${failed[1] ?? ""}${command ? ` (${command} …)` : ""} failed on ${place} with status ${failed[2] ?? ""}` +
        `${said && `: ${said}`}. Correct the target's "setup" in ferry.yaml.`,
      { targetKey: "setup" },
    );
  }
  if (!stderr.includes("ferry: no python")) return undefined;
  return new FerryError(
    "target",
    `${python ? `There is no Python at "${python}"` : `There is no ${candidates ? "Python 3.8 or later" : "python3 or python"} on the PATH`} on ${place}. ` +
      'Set the target\'s "python" in ferry.yaml to Python 3.8 or later, or load one in its "setup".',
    { targetKey: "python" },
  );
}
