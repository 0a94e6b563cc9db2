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
import { toLocal } from "../project/paths";
import { messageOf } from "../protocol/error";
import { affectedHandler } from "./affected";
import { savedCells } from "./cells";
import { checkConfigs, configCompletion, configHover, isConfig } from "./config";
import { FixtureDiagnostics } from "./fixtures/diagnostics";
import { FixtureFeatures } from "./fixtures/features";
import {
  affectedMethod,
  cellsMethod,
  collectedMethod,
  type CollectedParams,
  fixtureUsageMethod,
  type FixtureUsageParams,
  configureMethod,
  type ConfigureParams,
  filesMethod,
  indexedMethod,
  notebookChangedMethod,
  type NotebookChangedParams,
  parseCountMethod,
} from "./messages";
import { notebookLinks } from "./notebookLinks";
import { Workspace } from "./workspace";

const connection = createConnection();
const documents = new TextDocuments(TextDocument);

const watchers = [
  { globPattern: "**/*.{py,ipynb,ini,toml,cfg,yaml}", kind: WatchKind.Change },
  // A folder that is renamed or deleted gives one event, for the folder alone.
  { globPattern: "**/*", kind: WatchKind.Create | WatchKind.Delete },
];

connection.onInitialize(async ({ capabilities, workspaceFolders, initializationOptions, ...older }) => {
  const { rootUri } = older as { rootUri?: string | null };
  const sources = new Sources(await loadParser(__dirname));
  const workspace: Workspace = new Workspace(sources, {
    files: (params) => connection.sendNotification(filesMethod, params),
    indexed: (params) => connection.sendNotification(indexedMethod, params),
    settled: (folder, known) => {
      for (const params of diagnostics.news(folder, known)) void connection.sendDiagnostics(params);
      if (capabilities.workspace?.codeLens?.refreshSupport) {
        connection.sendRequest("workspace/codeLens/refresh").catch(() => undefined);
      }
    },
    failed: (message) => connection.console.error(message),
  });
  const diagnostics = new FixtureDiagnostics(workspace, documents);
  const fixtures = new FixtureFeatures(workspace, documents);
  connection.onDefinition((params) => fixtures.definition(params));
  connection.onReferences((params) => fixtures.references(params));
  const configAt = (uri: string): TextDocument | undefined => (isConfig(uri) ? documents.get(uri) : undefined);
  connection.onHover(async (params) => {
    const config = configAt(params.textDocument.uri);
    return config ? configHover(config, params.position) : await fixtures.hover(params);
  });
  connection.onCompletion(async (params) => {
    const config = configAt(params.textDocument.uri);
    if (!config) return fixtures.completion(params);
    const options = workspace.folder(config.uri.replace(/\/[^/]*$/, ""))?.fixtures.parsedOptions.values() ?? [];
    return configCompletion(config, params.position, [...options].flat());
  });
  connection.onDocumentLinks(({ textDocument: { uri } }) => {
    const [holder, text] = [workspace.holding(uri), documents.get(uri)?.getText()];
    const root = holder?.fixtures.folder ?? "";
    return holder && text ? notebookLinks(text, toLocal(root, holder.file), root) : [];
  });
  connection.onCodeLens((params) => fixtures.codeLenses(params));
  connection.onCodeAction((params) => fixtures.codeActions(params));
  connection.onNotification(collectedMethod, (params: CollectedParams) =>
    workspace.folder(params.folder)?.setCollected(params),
  );
  connection.onRequest(fixtureUsageMethod, async (params: FixtureUsageParams) => {
    await workspace.settled();
    return workspace.folder(params.folder)?.fixtures.usage(params) ?? { needs: [], fixtures: [], tests: [] };
  });
  connection.onRequest(affectedMethod, affectedHandler());
  connection.onRequest(cellsMethod, savedCells);
  connection.onNotification(notebookChangedMethod, ({ uri, text }: NotebookChangedParams) =>
    workspace.documentChanged(uri, () => text),
  );
  connection.onRequest(parseCountMethod, () => sources.parseCount);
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
    if (rootUri && !workspaceFolders?.length) workspace.addFolder(rootUri);
  });

  return {
    capabilities: {
      textDocumentSync: TextDocumentSyncKind.Incremental,
      definitionProvider: true,
      referencesProvider: true,
      hoverProvider: true,
      completionProvider: { triggerCharacters: ['"', "'"] },
      codeLensProvider: {},
      documentLinkProvider: {},
      codeActionProvider: { codeActionKinds: ["quickfix"] },
      workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
    },
  };
});

checkConfigs(connection, documents);
documents.listen(connection);
connection.listen();
