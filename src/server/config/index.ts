// What the language server does for ferry.yaml.
import type { Connection, TextDocuments } from "vscode-languageserver/node";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { configFile } from "../../project/config";
import { configDiagnostics } from "./diagnostics";

export { configCompletion, configHover } from "./assist";
export { configDiagnostics };

export const isConfig = (uri: string): boolean => uri.endsWith(`/${configFile}`);

/** Keeps the diagnostics of each open ferry.yaml up to date. */
export function checkConfigs(connection: Connection, documents: TextDocuments<TextDocument>): void {
  documents.onDidChangeContent(({ document }) => {
    const { uri, version } = document;
    if (isConfig(uri)) void connection.sendDiagnostics({ uri, version, diagnostics: configDiagnostics(document) });
  });
  documents.onDidClose(({ document: { uri } }) => {
    if (isConfig(uri)) void connection.sendDiagnostics({ uri, diagnostics: [] });
  });
}
