// Where a key stands in ferry.yaml. It needs the YAML parser, so it loads on first use.
import { readTree, type Tree } from "../project/configYaml";

/** The line of a dotted key, or of as much of it as is written; 1 in a broken file. */
export function lineOfKey(text: string, key: string): number {
  try {
    const tree = readTree(text, (_, message) => {
      throw new Error(message);
    });
    return lineIn(tree, `${key}.`);
  } catch {
    return 1;
  }
}

/** A name may hold dots itself, so the longest that fits is meant. */
function lineIn(tree: Tree, rest: string): number {
  const fitting = tree.kind === "map" ? [...tree.entries].filter(([name]) => rest.startsWith(`${name}.`)) : [];
  const [found] = fitting.sort(([a], [b]) => b.length - a.length);
  return found ? lineIn(found[1], rest.slice(found[0].length + 1)) : tree.line;
}
