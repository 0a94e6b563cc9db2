// What a Python file may load. It reads text, not a tree, so broken files, doctests and code in strings count too.

export interface Imports {
  /** Dotted, with a leading dot for each level of a relative import. Some name a module's member. */
  names: string[];
  /** The last parts of the paths in its strings that name Python or prose. */
  fileNames: string[];
  /** It loads code in ways that cannot be followed. */
  opaque: boolean;
  changesPath: boolean;
  /** As a conftest, it reaches beyond its own folder. */
  sessionWide: boolean;
  /** Only for a notebook: the project paths that its `%run` lines could mean. */
  runs?: string[];
  /** It may run or read any .ipynb, as tests that use papermill do. */
  readsNotebooks?: boolean;
}

const word = String.raw`[\p{ID_Continue}]+`;
const fromImport = /\bfrom[ \t]*([.\p{ID_Continue}]+?)[ \t]*\bimport\b[ \t]*(\((?:#[^\n]*\n|[^)#])*|[^\n;#]*)/gu;
const plainImport = /(?:^|[:;"']|>>>|\.\.\.)[ \t]*import[ \t]+([^\n;#"']+)/gm;
/** Such as the target of `mock.patch`, or an entry point. */
const dottedString = new RegExp(String.raw`["'](${word}(?:[.:]${word})+)["']`, "gu");
const fileName = /["'/\\]([^"'/\\\s]+\.(?:py|md|rst|txt))(?=["'])/g;
const namedLoad = /\b(?:import_module|__import__|importorskip|import_plugin)\(\s*(?:["'](\w[\w.]*)["']\s*[,)])?/g;
const pluginList = /\bpytest_plugins\b[^=\n]*=\s*(\[[^\]]*\]|\([^)]*\)|.*)(.*)/g;
const opaque =
  /\b(subprocess|create_subprocess_\w+|pexpect|runpy|pkgutil|pytester|testdir|script_runner|spec_from_file_location|SourceFileLoader|entry_points|load_entry_point|lazy_loader|doctest)\b|\bos\.(system|popen|exec|spawn)|(?<![.\w])exec\(|\bpytest_plugins\.(append|extend)/;
const sessionHook = /\bpytest_(plugins|configure|addoption|sessionstart|collection\w*|runtestloop|runtest_protocol)\b/;

function firstWords(list: string): string[] {
  return list.split(",").flatMap((part) => /[.\p{ID_Continue}]+/u.exec(part)?.[0] ?? []);
}

export function readImports(source: string): Imports {
  const text = source.replace(/\r\n?/g, "\n").replaceAll("\\\n", " ");
  const names = new Set<string>();
  let isOpaque = opaque.test(text);
  for (const [, module = "", members = ""] of text.matchAll(fromImport)) {
    const prefix = module.endsWith(".") ? module : `${module}.`;
    names.add(module);
    for (const member of firstWords(members.replace(/#.*/g, ""))) names.add(prefix + member);
    if (members.trim().startsWith("*")) names.add(`${prefix}*`);
  }
  for (const [, list = ""] of text.matchAll(plainImport)) for (const name of firstWords(list)) names.add(name);
  for (const [, name = ""] of text.matchAll(dottedString)) names.add(name.replace(":", ".").replace(/\.py$/, ""));
  for (const [, name] of text.matchAll(namedLoad)) {
    if (name === undefined) isOpaque = true;
    else names.add(name);
  }
  for (const [, list = "", rest = ""] of text.matchAll(pluginList)) {
    const code = (list + rest).replace(/#.*/g, "");
    for (const name of firstWords(code)) names.add(name);
    if (/\w/.test(code.replace(/"[^"]*"|'[^']*'/g, ""))) isOpaque = true;
  }
  return {
    names: [...names],
    fileNames: [...text.matchAll(fileName)].flatMap(([, name]) => name ?? []),
    opaque: isOpaque,
    changesPath: /\bsys\.path\b|syspath_prepend|addsitedir/.test(text),
    sessionWide: sessionHook.test(text),
    ...(/ipynb|\b(papermill|testbook|nb(format|client|convert))\b/.test(text) && { readsNotebooks: true }),
  };
}
