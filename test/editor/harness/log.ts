import { readdirSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { editorHome } from "./window";

/** The "Ferry" output channel of the newest window, from the file that VS Code keeps of it. */
export function ferryLog(): string {
  const logs = path.join(editorHome, "data", "logs");
  const [newest] = readdirSync(logs, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith("-Ferry.log"))
    .map((file) => path.join(logs, file))
    .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
  return newest ? readFileSync(newest, "utf8") : "";
}
