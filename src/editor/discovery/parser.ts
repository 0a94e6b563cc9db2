// The editor's end of the language server, which parses the project.
import path from "node:path";
import type * as vscode from "vscode";
import { LanguageClient, RevealOutputChannelOn, TransportKind } from "vscode-languageclient/node";
import * as messages from "../../server/messages";
import { folderSettings } from "../inherited";

export interface ParserListener {
  folders(): vscode.Uri[];
  files(params: messages.FilesParams): void;
  indexed(params: messages.IndexedParams): void;
}

export class Parser {
  private readonly client: LanguageClient;
  private settings: messages.FolderSettings[] = [];

  constructor(
    assets: string,
    outputChannel: vscode.OutputChannel,
    private readonly listener: ParserListener,
  ) {
    this.client = new LanguageClient(
      "ferry",
      "Ferry",
      { module: path.join(assets, "server.js"), transport: TransportKind.ipc },
      {
        documentSelector: [
          { scheme: "file", language: "python" },
          { scheme: "file", pattern: "**/ferry.yaml" },
        ],
        initializationOptions: () => this.configuration(),
        outputChannel,
        revealOutputChannelOn: RevealOutputChannelOn.Never,
      },
    );
    this.client.onNotification(messages.filesMethod, (params: messages.FilesParams) => listener.files(params));
    this.client.onNotification(messages.indexedMethod, (params: messages.IndexedParams) => listener.indexed(params));
  }

  start(): Promise<void> {
    return this.client.start();
  }

  /** A new server reads every file afresh, also those whose changes the watcher missed. */
  restart(): Promise<void> {
    return this.client.restart();
  }

  configure(): Promise<void> {
    return this.client.sendNotification(messages.configureMethod, this.configuration());
  }

  collected(params: messages.CollectedParams): Promise<void> {
    return this.client.sendNotification(messages.collectedMethod, params);
  }

  fixtureUsage(params: messages.FixtureUsageParams): Promise<messages.FixtureUsage> {
    return this.client.sendRequest(messages.fixtureUsageMethod, params);
  }

  affected(folder: vscode.Uri, changed: string[], known: string[]): Promise<messages.Affected> {
    const params: messages.AffectedParams = { ...folderSettings(folder), changed, known };
    return this.client.sendRequest(messages.affectedMethod, params);
  }

  cells(params: messages.CellsParams): Promise<string[] | null> {
    return this.client.sendRequest(messages.cellsMethod, params);
  }

  notebookChanged(params: messages.NotebookChangedParams): Promise<void> {
    return this.client.sendNotification(messages.notebookChangedMethod, params);
  }

  async stop(): Promise<void> {
    if (this.client.isRunning()) await this.client.stop();
  }

  /** A folder's environment file as a project path, when the server was last configured. */
  envFileOf(folder: vscode.Uri): string | undefined {
    return this.settings.find((it) => it.folder === folder.toString())?.defaults?.envFile;
  }

  private configuration(): messages.ConfigureParams {
    return { folders: (this.settings = this.listener.folders().map(folderSettings)) };
  }
}
