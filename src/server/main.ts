// The language server's entry point. The command line picks the transport: --node-ipc or --stdio.
import {
  createConnection,
  DidChangeWatchedFilesNotification,
  TextDocuments,
  TextDocumentSyncKind,
  WatchKind,
} from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import { loadParser } from "../discovery/python/parser";
import { Sources } from "../discovery/sources";
import { messageOf } from "../protocol/error";
import { configureMethod, type ConfigureParams, filesMethod, indexedMethod } from "./messages";
import { Workspace } from "./workspace";

const connection = createConnection();
const documents = new TextDocuments(TextDocument);

const watchers = [
  { globPattern: "**/*.{py,ini,toml,cfg,yaml}", kind: WatchKind.Change },
  // A folder that is renamed or deleted gives one event, for the folder alone.
  { globPattern: "**/*", kind: WatchKind.Create | WatchKind.Delete },
];

connection.onInitialize(async ({ capabilities, workspaceFolders, initializationOptions }) => {
  const workspace = new Workspace(new Sources(await loadParser(__dirname)), {
    files: (params) => connection.sendNotification(filesMethod, params),
    indexed: (params) => connection.sendNotification(indexedMethod, params),
    failed: (message) => connection.console.error(message),
  });
  workspace.configure({ folders: (initializationOptions as Partial<ConfigureParams> | undefined)?.folders ?? [] });

  const follow = ({ document: { uri } }: { document: TextDocument }): void =>
    workspace.documentChanged(uri, () => documents.get(uri)?.getText());
  documents.onDidChangeContent(follow);
  documents.onDidClose(follow);
  connection.onNotification(configureMethod, (params: ConfigureParams) => workspace.configure(params));
  connection.onDidChangeWatchedFiles(({ changes }) => workspace.filesChanged(changes));
  connection.onInitialized(() => {
    if (capabilities.workspace?.didChangeWatchedFiles?.dynamicRegistration) {
      connection.client
        .register(DidChangeWatchedFilesNotification.type, { watchers })
        .catch((error: unknown) => connection.console.error(`Cannot watch files: ${messageOf(error)}`));
    }
    if (capabilities.workspace?.workspaceFolders) {
      connection.workspace.onDidChangeWorkspaceFolders(({ added, removed }) => {
        for (const { uri } of removed) workspace.removeFolder(uri);
        for (const { uri } of added) workspace.addFolder(uri);
      });
    }
    for (const { uri } of workspaceFolders ?? []) workspace.addFolder(uri);
  });

  return {
    capabilities: {
      textDocumentSync: TextDocumentSyncKind.Incremental,
      workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
    },
  };
});

documents.listen(connection);
connection.listen();
