// A cell has a URI only while its notebook is open, and the Test Explorer overwrites the part that names the cell.
// So tests and messages carry these addresses, and `reveal.ts` shows the cell when the editor opens one.
import * as vscode from "vscode";

export const addressScheme = "ferry-cell";

/** A test wherever it stands by then, a line of a cell, or a flat line. */
export type Destination = { test: string } | { cell?: number; line: number };

export function addressOf(notebook: vscode.Uri, destination: Destination): vscode.Uri {
  const name = "cell" in destination ? `, cell ${destination.cell}` : "";
  return notebook.with({ scheme: addressScheme, path: notebook.path + name, query: JSON.stringify(destination) });
}

export function readAddress(address: vscode.Uri): { notebook: vscode.Uri; destination: Destination } {
  const notebook = address.with({ scheme: "file", path: address.path.replace(/, cell \d+$/, ""), query: "" });
  return { notebook: notebook.with({ fragment: "" }), destination: JSON.parse(address.query) as Destination };
}
