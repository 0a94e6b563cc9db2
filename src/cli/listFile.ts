import { readFile } from "node:fs/promises";
import { decodeText } from "../project/text";
import { codeOf, FerryError, messageOf } from "../protocol/error";

async function readList(file: string): Promise<string[]> {
  const bytes = await readFile(file).catch((error: unknown) => {
    throw new FerryError("usage", `Cannot read the list of tests ${file} (${codeOf(error) ?? messageOf(error)}).`);
  });
  const lines = decodeText(bytes).text.split(/\r\n?|\n/);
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
