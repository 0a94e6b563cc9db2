// The `%pip install` lines of notebooks, as lines of a requirements file.
import path from "node:path";
import { FerryError } from "../../protocol/error";
import { runCandidates } from "../notebookRuns";
import type { Need, Reading } from "./need";
import { readLines } from "./requirementsFile";

export interface PipLine {
  /** Absolute. */
  file: string;
  /** As users know it, such as `a.ipynb, cell 2, line 1`. */
  place: string;
  /** What follows `%pip`. */
  text: string;
}

const passedOn = /^(-[rceif]|--(requirement|constraint|editable|(extra-)?index-url|find-links|trusted-host))$/;
const takesValue =
  /^(-[tC]|--(target|prefix|root|src|platform|python(-version)?|implementation|abi|upgrade-strategy|config-settings|global-option|(no|only)-binary|progress-bar|root-user-action|report|log|proxy|retries|timeout|exists-action|(client-)?cert|cache-dir|use-(feature|deprecated)|keyring-provider|group))$/;

function shellWords(text: string): string[] {
  const words = text.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  const end = words.findIndex((word) => /^(#|&&|\|\|?$|;$|\d?>>?(&\d|\/dev\/null)?$)/.test(word));
  return words.slice(0, end < 0 ? undefined : end).map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

/** Each requirement or option of an `install`. Flags that only say how to install are left out. */
function itemsOf(text: string): { option?: string; value: string }[] {
  const words = shellWords(text);
  const items: ReturnType<typeof itemsOf> = [];
  const plain: string[] = [];
  for (let word; (word = words.shift()) !== undefined;) {
    // As in `-qUr file` and `-rfile`.
    const [, long, short, attached = ""] = /^(?:(--[\w-]+)=?|-[qUIv]*(\w))(.*)$/s.exec(word) ?? [];
    const option = long ?? (short && `-${short}`);
    if (!option) plain.push(word);
    else if (option === "--pre") items.push({ value: option });
    else if (passedOn.test(option)) items.push({ option, value: attached || (words.shift() ?? "") });
    else if (takesValue.test(option) && !attached) words.shift();
  }
  return plain[0] === "install" ? [...items, ...plain.slice(1).map((value) => ({ value }))] : [];
}

/** What cannot be understood becomes a note: one notebook's line should not stop every test. */
export function readPipLine(reading: Reading, { file, place, text }: PipLine): Need[] {
  const { files, notes, sources } = reading;
  const needs = itemsOf(text).flatMap(({ option, value }) => {
    const leaveOut = (why: string): Need[] => {
      notes.add(`${place}: %pip's ${value} is left out, since ${why}`);
      return [];
    };
    if (/\$\w|(?<!\$)\{/.test(value))
      return leaveOut("only running the notebook would fill it in. List it in a requirements file.");
    const inProject = value.startsWith("/Workspace/")
      ? runCandidates(value, file, files.root).find((candidate) => files.kind(candidate))
      : undefined;
    const line = { text: [option, inProject ?? value].filter(Boolean).join(" "), number: 1 };
    try {
      sources.add(file);
      return readLines(reading, file, [line], path.dirname(file));
    } catch (error) {
      if (!(error instanceof FerryError)) throw error;
      return leaveOut(error.message.replace(`${files.nameOf(file)}, line 1: `, ""));
    }
  });
  // Ferry runs Nutter's fixtures itself.
  return needs.filter(({ name }) => name !== "nutter");
}
