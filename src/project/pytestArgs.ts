// The parts of pytest's command line that decide what it collects.

export interface PytestArgs {
  /** Paths, node ids or, with `--pyargs`, module names. */
  words: string[];
  /** Values by the option's long name, or its short one if it has no other. A flag has none. */
  options: Map<string, string[]>;
  /** Unknown options with a word after them, which may be their value or a path. */
  ambiguous: string[];
}

const longNames: Record<string, string> = {
  "-c": "--config-file",
  "-o": "--override-ini",
  "--inifile": "--config-file",
};
const shortWithValue = "ckmnoprW";

const longWithValue = new Set(
  `assert basetemp capture code-highlight color confcutdir config-file cov cov-config cov-report deselect dist
   doctest-glob durations durations-min ignore ignore-glob import-mode inifile junit-prefix junit-xml junitxml
   log-cli-level log-file log-format log-level maxfail numprocesses override-ini pythonwarnings reruns rootdir
   show-capture tb timeout verbosity`
    .split(/\s+/)
    .map((name) => `--${name}`),
);

const longFlags = new Set(
  `cache-clear co collect-in-virtualenv collect-only continue-on-collection-errors cov-append cov-branch
   disable-warnings doctest-modules exitfirst failed-first ff full-trace keep-duplicates last-failed lf new-first nf
   no-cov no-header no-summary noconftest pdb pyargs quiet runxfail setup-show showlocals stepwise strict
   strict-config strict-markers sw verbose`
    .split(/\s+/)
    .map((name) => `--${name}`),
);

/** `takesValue` describes the project's own options. After any other, a word is a path only if it looks like tests. */
export function parsePytestArgs(args: readonly string[], takesValue?: ReadonlyMap<string, boolean>): PytestArgs {
  const parsed: PytestArgs = { words: [], options: new Map(), ambiguous: [] };
  const add = (spelling: string, value?: string): void => {
    const name = longNames[spelling] ?? spelling;
    parsed.options.set(name, (parsed.options.get(name) ?? []).concat(value ?? []));
  };
  for (let index = 0; index < args.length; index++) {
    const arg = args[index] ?? "";
    const next = args[index + 1];
    if (arg === "--") return { ...parsed, words: parsed.words.concat(args.slice(index + 1)) };
    if (!arg.startsWith("-")) parsed.words.push(arg);
    else if (!arg.startsWith("--")) {
      // Short options cluster, as in -qxm slow.
      const [, letter, attached] = new RegExp(`^-[a-zA-Z]*?([${shortWithValue}])=?(.*)`, "s").exec(arg) ?? [];
      if (letter) add(`-${letter}`, attached || args[++index]);
    } else if (arg.includes("=")) add(arg.slice(0, arg.indexOf("=")), arg.slice(arg.indexOf("=") + 1));
    else if (next === undefined || next.startsWith("-") || longFlags.has(arg)) add(arg);
    else {
      const known = longWithValue.has(arg) || takesValue?.get(arg);
      if (known === undefined) parsed.ambiguous.push(arg);
      add(arg, (known ?? !/\.(py|ipynb)$|::|(^|[/\\])test/.test(next)) ? args[++index] : undefined);
    }
  }
  return parsed;
}

/** Splits as Python's `shlex.split` does, which is how pytest reads `addopts` and lists in an ini file. */
export function splitWords(text: string): string[] {
  const words = text.match(/(?:[^ \t\r\n"'\\]|\\.|"(?:[^"\\]|\\.)*"|'[^']*')+/gs) ?? [];
  return words.map((word) =>
    word.replace(
      /\\(.)|"((?:[^"\\]|\\.)*)"|'([^']*)'/gs,
      (_, escaped?: string, double?: string, single?: string) =>
        escaped ?? single ?? (double ?? "").replace(/\\(["\\])/g, "$1"),
    ),
  );
}
