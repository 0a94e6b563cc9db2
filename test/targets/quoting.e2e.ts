import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import which from "which";
import { splitWords } from "../../src/project/pytestArgs";
import { element, xmlDocument } from "../../src/run/reports/markup";
import { callText } from "../../src/targets/databricks/liveCall";
import { posixCommand, quoteWord } from "../../src/targets/shell";
import { tempFolder } from "../support/cleanup";
import { makeProject } from "../support/project";
import { pythonFunction, runs } from "../support/properties";

const special = [
  ..."'\"\\`$!*?~#%&|;<>(){}[]=- \t\r\n\u00a0\u2028".split(""),
  "$(echo x)",
  "${HOME}",
  "'''",
  "\\n",
  "\\x",
  "\\c",
  "]]>",
];
const character = fc.string({ unit: "binary", minLength: 1, maxLength: 1 });
const anyText = fc.string({ unit: fc.oneof(fc.constantFrom(...special), fc.constantFrom("a", "é"), character) });
const without = (unwanted: RegExp) => anyText.map((text) => text.replace(unwanted, ""));
const line = without(/[\0\n]/g);
const fileName = without(/[\0/]/g).map((name) => `a${name}z`);

describe.skipIf(process.platform === "win32")("through a real shell", () => {
  const shells = ["sh", "bash", "zsh", "fish", "tcsh"].filter((name) => which.sync(name, { nothrow: true }));
  const inShell = (shell: string, argv: string[]) => [shell, "-c", argv.map(quoteWord).join(" ")];
  const run = ([program, ...args]: string[]) => execFileSync(program, args, { encoding: "utf8", cwd: tempFolder() });
  const words = (word: fc.Arbitrary<string>) => fc.array(word, { minLength: 10, maxLength: 20 });
  const listed = (all: string[]) => all.map((word) => `${word}\0`).join("");

  test("words stay as they are, however many shells read them", () => {
    const passage = fc.array(fc.constantFrom(...shells), { minLength: 1, maxLength: 3 });
    fc.assert(
      fc.property(words(line), passage, (given, through) => {
        expect(run(through.reduce((argv, shell) => inShell(shell, argv), ["printf", "%s\\0", ...given]))).toBe(
          listed(given),
        );
      }),
      runs(40),
    );
  });

  test("a target's Python, its arguments and its setup lines arrive as they were given", () => {
    // A shell's substitution drops line breaks at a word's end. Only setup lines have any, where they mean nothing.
    const argument = without(/\0/g).map((word) => word.replace(/\n+$/, ""));
    fc.assert(
      fc.property(fileName, words(argument), fc.option(line), (name, given, value) => {
        const python = path.join(tempFolder(), name);
        symlinkSync("/bin/sh", python);
        const setup = value === null ? [] : [`export WORD=${quoteWord(value)}`];
        const argv = posixCommand({ python, setup }, ["-c", 'printf "%s\\0" "$WORD" "$@"', "sh", ...given]);
        expect(run(inShell("sh", argv))).toBe(listed([value ?? "", ...given]));
      }),
      runs(40),
    );
  });

  test("a console script is right for both the shell and Python, wherever its interpreter lies", async () => {
    const write = pythonFunction(`
      from ferry_agent.layout.metadata import write_script
      def answer(script, python):
          write_script(script, "", python)
          with open(script, "rb") as file: compile(file.read(), "script", "exec")
    `);
    await fc.assert(
      fc.asyncProperty(fileName, async (name) => {
        const [script, python] = [path.join(tempFolder(), "script"), path.join(tempFolder(), name)];
        symlinkSync(which.sync("basename"), python);
        await write(script, python);
        expect(run([script])).toBe("script\n");
      }),
      { ...runs(30), examples: [["a\\x"]] },
    );
  });
});

test("pytest's arguments are split as Python splits them", async () => {
  const split = pythonFunction<string[] | null>(`
    import shlex
    def answer(text):
        try: return shlex.split(text)
        except ValueError: return None
  `);
  await fc.assert(
    fc.asyncProperty(anyText, async (text) => {
      const words = await split(text);
      fc.pre(words !== null);
      expect(splitWords(text)).toEqual(words);
    }),
    runs(300),
  );
});

test("text in a command for Databricks stays text", async () => {
  const assets = makeProject({ "agent/live_loader.py": "import json; NAMESPACE['dir'] = json.loads(REQUEST)['dir']" });
  const execute = pythonFunction(`
    def answer(command):
        names = {}
        exec(command, names)
        return names["dir"]
  `);
  const call = { call: "stash", run: "", name: "", data: "" } as const;
  await fc.assert(
    fc.asyncProperty(anyText, async (dir) => {
      expect(await execute(await callText(call, { assets, dir, withAgent: false }))).toBe(dir);
    }),
    runs(100),
  );
});

test("text in a report is read back by an XML parser, with only what XML cannot hold spelled out", async () => {
  const parse = pythonFunction<string[]>(`
    from xml.etree import ElementTree
    def answer(xml):
        root = ElementTree.fromstring(xml.encode())
        return [root.get("name"), root.text or ""]
  `);
  const spelled = (text: string) =>
    Array.from(text, (one) => {
      const code = one.codePointAt(0) ?? 0;
      const isBarred = (code < 32 && !"\t\n\r".includes(one)) || code === 0xfffe || code === 0xffff;
      return isBarred ? `#x${code.toString(16).toUpperCase().padStart(2, "0")}` : one;
    }).join("");
  await fc.assert(
    fc.asyncProperty(anyText, anyText, async (name, text) => {
      expect(await parse(xmlDocument(element("case", { name }, text)))).toEqual([spelled(name), spelled(text)]);
    }),
    runs(200),
  );
});
