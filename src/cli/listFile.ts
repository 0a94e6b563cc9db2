import { readFile, stat } from "node:fs/promises";
import { decodeText, mixedEncodings } from "../project/text";
import { codeOf, FerryError, messageOf } from "../protocol/error";

const maxMegabytes = 100;

async function readBytes(file: string): Promise<Buffer> {
  if ((await stat(file)).size > maxMegabytes * 2 ** 20) throw new Error(`it is larger than ${maxMegabytes} MB`);
  return readFile(file);
}

async function readList(file: string): Promise<string[]> {
  const bytes = await readBytes(file).catch((error: unknown) => {
    throw new FerryError("usage", `Cannot read the list of tests ${file} (${codeOf(error) ?? messageOf(error)}).`);
  });
  const { text } = decodeText(bytes);
  const mixed = mixedEncodings(text);
  if (mixed) throw new FerryError("usage", `${file}, line ${mixed.line} ${mixed.cause}.`);
  const lines = text.split(/\r\n?|\n/);
  const listed = lines.map((line) => line.trim()).filter(Boolean);
  // No words at all would mean every test.
  if (listed.length === 0) throw new FerryError("usage", `${file} lists no tests. Give one id or path a line.`);
  return listed;
}

/** `@FILE` stands for the file's lines, so that no limit on a command line's length bounds a selection. */
export async function expandListFiles(words: string[]): Promise<string[]> {
  const expanded: (string | string[])[] = [];
  for (const word of words) expanded.push(word.startsWith("@") ? await readList(word.slice(1)) : word);
  return expanded.flat();
}
