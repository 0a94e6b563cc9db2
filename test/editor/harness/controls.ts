// The palette, quick inputs, dialogs, notifications and the status bar, used as a person uses them.
import type { Locator } from "playwright-core";
import { executeCommand, page } from "./window";

type Text = string | RegExp;

const quickInput = (): Locator => page.locator(".quick-input-widget:visible");
const quickRows = (): Locator => quickInput().locator(".quick-input-list .monaco-list-row");

export async function textsOf(elements: Locator): Promise<string[]> {
  return (await elements.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
}

/** Picks a command in the palette by its title, such as "Ferry: Select Target". It does not wait for the command. */
export async function runCommand(title: string): Promise<void> {
  await executeCommand("workbench.action.quickOpen", `>${title}`);
  const exact = quickRows().filter({ has: page.getByText(title, { exact: true }) });
  await quickRows().filter({ hasText: title }).first().waitFor();
  await ((await exact.count()) > 0 ? exact : quickRows().filter({ hasText: title })).first().click();
}

/** The rows of the open quick pick. */
export function quickPickItems(): Promise<string[]> {
  return textsOf(quickRows());
}

/** Clicks the first row of the quick pick that holds the text. */
export async function pick(text: Text): Promise<void> {
  await quickRows().filter({ hasText: text }).first().click();
}

/** Waits for an input box whose title or prompt holds `question`, types the answer and accepts it. */
export async function answerInput(question: Text, answer: string): Promise<void> {
  const asking = quickInput()
    .filter({ hasText: question })
    .or(quickInput().filter({ has: page.getByPlaceholder(question) }));
  const box = asking.locator(".quick-input-box input");
  await box.fill(answer);
  await box.press("Enter");
}

/** Waits for a modal dialog with that button, presses it and gives what the dialog said. */
export async function answerDialog(button: Text): Promise<string> {
  const dialog = page.locator(".monaco-dialog-box", { has: page.locator(".monaco-button", { hasText: button }) });
  const said = await dialog.locator(".dialog-message-container").innerText();
  await dialog.locator(".dialog-buttons .monaco-button").filter({ hasText: button }).first().click();
  return said;
}

/** The messages of the notifications on screen. */
export function notifications(): Promise<string[]> {
  return textsOf(page.locator(".notification-list-item-message:visible"));
}

export async function clickNotificationButton(button: Text): Promise<void> {
  await page.locator(".notification-list-item .monaco-button:visible").filter({ hasText: button }).first().click();
}

/** The text of each status bar item whose id holds `id`; by default, of Ferry's own. */
export function statusBar(id = "pytest-ferry"): Promise<string[]> {
  return textsOf(page.locator(`.statusbar-item[id*="${id}"]:visible`));
}

/** Clicks the status bar item that holds the text; by default, Ferry's first. */
export async function clickStatusBar(text?: Text): Promise<void> {
  const items = page.locator(text ? ".statusbar-item" : '.statusbar-item[id*="pytest-ferry"]', { hasText: text });
  await items.locator("a.statusbar-item-label:visible").first().click();
}
