import { readdir, readFile } from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import picomatch from "picomatch";
import { expandHome } from "../../project/paths";
import { decodeText } from "../../project/text";

async function matching(pattern: string): Promise<string[]> {
  if (!/[*?[]/.test(pattern)) return [pattern];
  const fits = picomatch(path.basename(pattern));
  const found: string[] = [];
  for (const folder of await matching(path.dirname(pattern))) {
    const names = await readdir(folder).catch(() => []);
    found.push(
      ...names
        .filter((name) => fits(name))
        .sort()
        .map((name) => path.join(folder, name)),
    );
  }
  return found;
}

/** The hosts that the user's SSH config names, in its order. Lines that it cannot read are passed over. */
export async function sshHosts(config = path.join(os.homedir(), ".ssh", "config")): Promise<string[]> {
  const hosts = new Set<string>();
  const seen = new Set<string>();

  async function read(file: string): Promise<void> {
    if (seen.has(file)) return;
    seen.add(file);
    const { text } = decodeText(await readFile(file).catch(() => Buffer.alloc(0)));
    for (const [, keyword = "", rest = ""] of text.matchAll(/^[ \t]*(host|include)[ \t=]+(.*)/gim)) {
      for (const [typed, , quoted] of rest.matchAll(/(["'])(.*?)\1|\S+/g)) {
        if (typed.startsWith("#")) break;
        const word = quoted ?? typed;
        if (keyword.toLowerCase() === "include") {
          for (const included of await matching(path.resolve(path.dirname(config), expandHome(word))))
            await read(included);
        } else if (/^[^!*?][^*?]*$/.test(word)) {
          hosts.add(word);
        }
      }
    }
  }
  await read(config);
  return [...hosts];
}
