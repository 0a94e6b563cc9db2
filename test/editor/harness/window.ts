// The browser window that a test file's tests share, and the way into its extension host.
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { chromium, type Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, inject, vi } from "vitest";
import type * as vscode from "vscode";
import { findChromium } from "../../../scripts/setup/packages.mjs";
import { root } from "../../../scripts/setup/process.mjs";
import { tempFolder } from "../../support/cleanup";
import { agreeToUploads, attendToUploads } from "./uploads";

const { url, home, driverFile } = inject("server");

/** The editor's HOME: the place for a test's `.ssh/config`. */
export const editorHome = home;

/** Playwright's page, for whatever the harness has no function for. */
export let page: Page;

const quietSettings = {
  "workbench.startupEditor": "none",
  "workbench.tips.enabled": false,
  "workbench.reduceMotion": "on",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.welcomePage.walkthroughs.openOnInstall": false,
  "workbench.tree.enableStickyScroll": false,
  "chat.disableAIFeatures": true,
  "editor.minimap.enabled": false,
  "editor.cursorBlinking": "solid",
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "remote.autoForwardPorts": false,
  "security.workspace.trust.startupPrompt": "never",
};

beforeAll(async () => {
  const executablePath = findChromium();
  if (!executablePath) throw new Error("Chromium is missing. Install it, or name a browser in FERRY_CHROMIUM.");
  // Requests to other hosts fail at the resolver. Playwright's routing would turn off the cache that speeds up loading.
  const offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"];
  const browser = await chromium.launchPersistentContext(path.join(home, "browser"), {
    executablePath,
    args: [...offline, "--disable-background-networking", "--disable-gpu"],
    viewport: { width: 1400, height: 900 },
    permissions: ["clipboard-read", "clipboard-write"],
  });
  browser.setDefaultTimeout(90_000);
  // Without a GPU, a spinner alone takes much of a core.
  await browser.addInitScript(() => {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(".codicon, .codicon::before, .progress-bit { animation: none !important; }");
    document.adoptedStyleSheets.push(sheet);
  });
  page = browser.pages()[0] ?? (await browser.newPage());
  page.on("dialog", (dialog) => void dialog.accept());
  void attendToUploads(page);
});

afterEach(async ({ task }) => {
  if (task.result?.state === "fail") console.error(await screenshot(`failed-${task.name.replace(/\W+/g, "-")}`));
});

afterAll(async () => {
  // Leaving the page ends its extension host; a closed browser would leave it waiting for a reconnection.
  await page.goto("about:blank");
  await page.context().close();
});

export interface OpenOptions {
  /** Default true. */
  trusted?: boolean;
  /** User settings, such as `ferry.python`. */
  settings?: Record<string, unknown>;
}

/** Opens a folder, or several as a multi-root workspace, in a window that remembers nothing of earlier ones. */
export async function openFolder(
  folders: string | string[],
  { trusted = true, settings }: OpenOptions = {},
): Promise<void> {
  await page.goto("about:blank");
  agreeToUploads(true);
  const session = await page.context().newCDPSession(page);
  await session.send("Storage.clearDataForOrigin", { origin: url, storageTypes: "indexeddb,local_storage" });
  await session.detach();
  const all = { ...quietSettings, "security.workspace.trust.enabled": !trusted, ...settings };
  writeFileSync(path.join(home, "data", "User", "settings.json"), JSON.stringify(all));
  if (typeof folders === "string") return load(`${url}/?folder=${encodeURIComponent(folders)}`);
  const file = path.join(tempFolder(), "test.code-workspace");
  writeFileSync(file, JSON.stringify({ folders: folders.map((folder) => ({ path: folder })) }));
  await load(`${url}/?workspace=${encodeURIComponent(file)}`);
  // On a busy machine, VS Code 1.96 can open a workspace file as if it were empty.
  if (!(await evaluate(({ workspace }) => workspace.workspaceFolders?.length))) await reload();
}

/** Reloads the window, which keeps what the workspace has stored. */
export function reload(): Promise<void> {
  return load(page.url());
}

async function load(address: string): Promise<void> {
  rmSync(driverFile, { force: true });
  await page.goto(address, { timeout: 120_000 });
  await vi.waitUntil(() => existsSync(driverFile), { timeout: 120_000, interval: 100 });
}

/**
 * Calls a function inside the extension host. It travels as text, so it sees only its arguments and `require`;
 * `arg` and the result travel as JSON.
 */
export async function evaluate<Result, Arg = undefined>(
  run: (api: typeof vscode, arg: Arg) => Result | Thenable<Result>,
  arg?: Arg,
): Promise<Result> {
  const body = JSON.stringify({ source: run.toString(), arg });
  const response = await fetch(readFileSync(driverFile, "utf8"), { method: "POST", body });
  const { value, error } = (await response.json()) as { value: Result; error?: string };
  if (error) throw new Error(`In the extension host: ${error}`);
  return value;
}

/** Runs a command by its id, to its end. Use `runCommand` for one that asks questions. */
export async function executeCommand(id: string, ...args: unknown[]): Promise<void> {
  await evaluate(async (vscode, { id, args }) => void (await vscode.commands.executeCommand(id, ...args)), {
    id,
    args,
  });
}

/** Saves out/screenshots/NAME.png and gives its path. */
export async function screenshot(name: string): Promise<string> {
  const file = path.join(root, "out", "screenshots", `${name}.png`);
  await page.screenshot({ path: file });
  return file;
}
