// The text editor: its gutter and what is drawn at the ends of its lines. Lines count from 1.
import type { Locator } from "playwright-core";
import { vi } from "vitest";
import { evaluate, page } from "./window";

const editor = (): Locator => page.locator(".editor-group-container.active .editor-instance > .monaco-editor");

/** Opens a file, by its absolute path or relative to the first workspace folder, with the cursor on a line. */
export async function openFile(file: string, line = 1): Promise<void> {
  await evaluate(
    async (vscode, { file, line }) => {
      const folder = vscode.workspace.workspaceFolders![0]!.uri;
      const uri = file.startsWith("/") ? vscode.Uri.file(file) : vscode.Uri.joinPath(folder, file);
      await vscode.window.showTextDocument(uri, { selection: new vscode.Range(line - 1, 0, line - 1, 0) });
    },
    { file, line },
  );
}

/** Clicks the run button beside a line that is in sight, once it is there. The right button opens its menu. */
export async function clickGutter(line: number, button: "left" | "right" = "left"): Promise<void> {
  const find = async () => (await marks(".testing-run-glyph")).find((mark) => mark.line === line);
  const { x, y } = await vi.waitUntil(find, { timeout: 120_000, interval: 100 });
  await page.mouse.click(x, y, { button });
}

/** For each line in sight with a run button, its icon: run, run-all, passed, failed, error, skipped or queued. */
export async function gutter(): Promise<Record<number, string>> {
  const icon = (classes: string) => /codicon-testing-([\w-]+)-icon/.exec(classes)?.[1] ?? "running";
  return Object.fromEntries((await marks(".testing-run-glyph")).map(({ line, classes }) => [line, icon(classes)]));
}

/** For each line in sight that has any, the text that extensions' decorations add after it. */
export async function lineEnds(): Promise<Record<number, string>> {
  const found = (await marks('.view-line span[class*="TextEditorDecorationType"]')).filter(({ after }) => after);
  return Object.fromEntries(found.map(({ line, after }) => [line, after]));
}

/** For each line in sight that has one, the failure that VS Code draws after it. */
export async function inlineMessages(): Promise<Record<number, string>> {
  return Object.fromEntries((await marks(".test-error-content-widget .content")).map(({ line, text }) => [line, text]));
}

/** The lines on which such a failure hides some of a decoration's text. */
export async function coveredLineEnds(): Promise<number[]> {
  const messages = await marks(".test-error-content-widget .inner");
  const ends = (await marks('.view-line span[class*="TextEditorDecorationType"]')).filter(({ after }) => after);
  return ends
    .filter((end) => messages.some(({ line, right }) => line === end.line && right > end.afterLeft))
    .map(({ line }) => line);
}

/** For each line in sight that VS Code's inline coverage marks: hit, miss, or partial if it has both marks. */
export async function coverageMarks(): Promise<Record<number, string>> {
  const kind = (classes: string) =>
    classes.includes("coverage-deco-miss") ? (classes.includes("coverage-deco-hit") ? "partial" : "miss") : "hit";
  return Object.fromEntries((await marks(".coverage-deco-gutter")).map(({ line, classes }) => [line, kind(classes)]));
}

interface Mark {
  line: number;
  x: number;
  y: number;
  right: number;
  classes: string;
  text: string;
  /** The text of its `::after`, and where that begins. */
  after: string;
  afterLeft: number;
}

/** The editor places everything absolutely, so only its height on screen tells an element's line. */
function marks(selector: string): Promise<Mark[]> {
  return editor().evaluate((element, selector) => {
    const numbers = [...element.querySelectorAll(".margin-view-overlays .line-numbers")];
    return [...element.querySelectorAll(selector)].flatMap((mark) => {
      const box = mark.getBoundingClientRect();
      const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
      const beside = numbers.find((number) => {
        const { top, bottom } = number.parentElement!.getBoundingClientRect();
        return top <= y && y < bottom;
      });
      const content = /^"(.*)"$/.exec(getComputedStyle(mark, "::after").content)?.[1] ?? "";
      const after = content.replace(/\\(.)/g, "$1").replace(/\s+/g, " ").trim();
      const afterLeft = box.left + parseFloat(getComputedStyle(mark, "::after").marginLeft);
      const words = { classes: mark.className, text: mark.textContent, after, afterLeft };
      return beside ? [{ line: Number(beside.textContent), x, y, right: box.right, ...words }] : [];
    });
  }, selector);
}
