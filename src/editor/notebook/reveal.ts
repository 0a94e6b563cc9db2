import { setTimeout } from "node:timers/promises";
import * as vscode from "vscode";
import type { Folders } from "../folders";
import type { Log } from "../log";
import { showError } from "../showError";
import { addressScheme, type Destination, readAddress } from "./address";
import { layoutOf, openNotebook } from "./open";
import type { ReadCells } from "./saved";

const cellWaitMs = 5000;
const settleMs = 600;
const linesBelow = 10;

/** Shows the notebook in place of each address that the editor opens, and gives previews the cell's text. */
export function revealAddresses(folders: Folders, readCells: ReadCells, log: Log): vscode.Disposable {
  const { workspace, window } = vscode;
  const provideTextDocumentContent = async (address: vscode.Uri): Promise<string> => {
    const { notebook, destination } = readAddress(address);
    if ("test" in destination || destination.cell === undefined) return "";
    const open = openNotebook(notebook);
    const sources = open ? layoutOf(open).cells.map(({ lines }) => lines.join("\n")) : await readCells(notebook);
    // A stack frame's preview hides the last line.
    return `${sources?.[destination.cell - 1] ?? ""}\n`;
  };
  const replace = async (tab: vscode.Tab): Promise<void> => {
    if (!(tab.input instanceof vscode.TabInputText) || tab.input.uri.scheme !== addressScheme) return;
    try {
      const { notebook, destination } = readAddress(tab.input.uri);
      await reveal(folders, notebook, destination, tab.group.viewColumn);
    } catch (error) {
      await closeAddresses();
      showError(error, log);
    }
  };
  return vscode.Disposable.from(
    workspace.registerTextDocumentContentProvider(addressScheme, { provideTextDocumentContent }),
    workspace.onDidOpenTextDocument((document) => {
      if (document.uri.scheme === addressScheme && document.languageId === "plaintext")
        vscode.languages.setTextDocumentLanguage(document, "python").then(undefined, () => undefined);
    }),
    window.tabGroups.onDidChangeTabs(({ opened }) => {
      for (const tab of opened) void replace(tab);
    }),
  );
}

async function reveal(
  folders: Folders,
  uri: vscode.Uri,
  destination: Destination,
  viewColumn: vscode.ViewColumn,
): Promise<void> {
  const notebook = await vscode.workspace.openNotebookDocument(uri);
  const layout = layoutOf(notebook);
  const lineOfTest = (id: string): number | undefined =>
    folders.holding(uri).flatMap(({ folder }) => folder.items.entry(id)?.node.line ?? [])[0];
  const { cell = 0, line = 1 } =
    "test" in destination
      ? (layout.spot(lineOfTest(destination.test) ?? 1) ?? {})
      : destination.cell === undefined
        ? (layout.spot(destination.line) ?? {})
        : destination;
  const selections = cell > 0 && cell <= notebook.cellCount ? [new vscode.NotebookRange(cell - 1, cell)] : undefined;
  // As a preview, it would be closed by the next address. Opening the cell's own URI would rename its tab.
  const editor = await vscode.window.showNotebookDocument(notebook, { viewColumn, preview: false, selections });
  await closeAddresses();
  if (!selections?.[0]) return;
  editor.revealRange(selections[0], vscode.NotebookEditorRevealType.InCenterIfOutsideViewport);
  // Alone, the second command takes the focus away from a cell that has it.
  await vscode.commands.executeCommand("notebook.cell.quitEdit");
  await vscode.commands.executeCommand("notebook.cell.edit");
  const text = await editorOf(notebook.cellAt(cell - 1).document);
  if (!text) return;
  const cursor = putCursor(text, line);
  // A tall cell is still being measured, and its lenses come later.
  await setTimeout(settleMs);
  if (vscode.window.activeTextEditor === text && text.selection.isEqual(cursor)) putCursor(text, line);
}

/** A notebook scrolls for the cursor alone, and no further than it must, so the cursor first goes a little beyond. */
function putCursor(text: vscode.TextEditor, line: number): vscode.Selection {
  const at = (row: number): vscode.Selection => new vscode.Selection(row - 1, 0, row - 1, 0);
  text.selection = at(Math.min(line + linesBelow, text.document.lineCount));
  return (text.selection = at(line));
}

/** A cell gets its text editor a moment after it comes into sight, unless it is collapsed. */
async function editorOf(cell: vscode.TextDocument): Promise<vscode.TextEditor | undefined> {
  for (let waited = 0; waited < cellWaitMs; waited += 50) {
    const found = vscode.window.visibleTextEditors.find(({ document }) => document === cell);
    if (found) return found;
    await setTimeout(50);
  }
  return undefined;
}

async function closeAddresses(): Promise<void> {
  const { tabGroups } = vscode.window;
  const addresses = tabGroups.all
    .flatMap(({ tabs }) => tabs)
    .filter(({ input }) => input instanceof vscode.TabInputText && input.uri.scheme === addressScheme);
  // Another click may have closed one meanwhile.
  await tabGroups.close(addresses, true).then(undefined, () => undefined);
}
