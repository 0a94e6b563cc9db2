// The cells of the active notebook. They show no line numbers, so a line goes by its text, without indentation.
import type { Locator } from "playwright-core";
import { vi } from "vitest";
import { evaluate, page } from "./window";

const notebook = (): Locator => page.locator(".notebookOverlay:visible");

interface CellLine {
  text: string;
  /** What decorations add after it. */
  after: string;
  /** How Ferry has shaded it. */
  shade?: "covered" | "partial" | "uncovered";
  top: number;
}

/** Relative to the first workspace folder. */
export async function openNotebook(file: string): Promise<void> {
  await evaluate(async (vscode, file) => {
    const uri = vscode.Uri.joinPath(vscode.workspace.workspaceFolders![0]!.uri, file);
    await vscode.commands.executeCommand("vscode.open", uri, { preview: false });
  }, file);
}

/** As `file cell:line`, both from 1; undefined unless the cursor is in a cell. */
export function cursorInCell(): Promise<string | undefined> {
  return evaluate(({ window: { activeNotebookEditor, activeTextEditor }, workspace }) => {
    const cell = activeNotebookEditor?.notebook.getCells().find((it) => it.document === activeTextEditor?.document);
    const line = activeTextEditor?.selection.active.line ?? 0;
    return cell && `${workspace.asRelativePath(cell.notebook.uri)} ${cell.index + 1}:${line + 1}`;
  });
}

export async function cellLineEnds(): Promise<Record<string, string>> {
  return Object.fromEntries((await cellLines()).flatMap(({ text, after }) => (after ? [[text, after]] : [])));
}

export async function cellCoverage(): Promise<Record<string, string>> {
  return Object.fromEntries((await cellLines()).flatMap(({ text, shade }) => (shade ? [[text, shade]] : [])));
}

/** Clicks the code lens right above a line that is in sight, once it is there. */
export async function clickCellLens(line: string, title: string): Promise<void> {
  const find = async (): Promise<Locator | undefined> => {
    const top = (await cellLines()).find(({ text }) => text === line)?.top ?? Number.NaN;
    for (const lens of await notebook().locator(".codelens-decoration a").getByText(title, { exact: true }).all()) {
      const box = await lens.boundingBox();
      if (box && box.y < top && top < box.y + 2 * box.height) return lens;
    }
    return undefined;
  };
  const wait = { timeout: 120_000, interval: 100 };
  // After an edit the editor draws its lenses anew, which may be between finding one and clicking it.
  await vi.waitFor(async () => (await vi.waitUntil(find, wait)).click({ timeout: 5000 }), wait);
}

function cellLines(): Promise<CellLine[]> {
  return notebook().evaluate((element) => {
    const decoration = '[class*="TextEditorDecorationType"]';
    const kinds = ["covered", "partial", "uncovered"] as const;
    const colourOf = (name: string): string => {
      const probe = element.appendChild(document.createElement("i"));
      probe.style.color = `var(--vscode-ferry-${name}Background)`;
      const { color } = getComputedStyle(probe);
      probe.remove();
      return color;
    };
    const shades = [...element.querySelectorAll(`.view-overlays ${decoration}`)].map((shade) => {
      const kind = kinds.find((it) => colourOf(it) === getComputedStyle(shade).backgroundColor);
      return { kind, top: shade.getBoundingClientRect().top };
    });
    const tidy = (text: string): string => text.replace(/\s+/g, " ").trim();
    return [...element.querySelectorAll(".view-line")].map((line) => {
      const { top } = line.getBoundingClientRect();
      const after = [...line.querySelectorAll(decoration)].map(
        (span) => /^"(.*)"$/.exec(getComputedStyle(span, "::after").content)?.[1]?.replace(/\\(.)/g, "$1") ?? "",
      );
      const shade = shades.find((it) => it.kind && Math.abs(it.top - top) < 2)?.kind;
      return { text: tidy(line.textContent), after: tidy(after.join(" ")), shade, top };
    });
  });
}
