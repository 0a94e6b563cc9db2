// The Test Explorer and other tree views, read from the screen.
import type { Locator } from "playwright-core";
import { executeCommand, page } from "./window";

const testList = (): Locator => page.locator(".test-explorer .monaco-list[role=tree]:visible");
const pane = (title: string): Locator =>
  page.locator(".pane", { has: page.locator(".pane-header .title", { hasText: title }) });

export async function showTests(): Promise<void> {
  if ((await page.locator(".test-explorer:visible").count()) === 0)
    await executeCommand("workbench.view.testing.focus");
}

/**
 * The Test Explorer, fully expanded, as indented lines such as `test_total [passed]`. The states are passed, failed,
 * errored, skipped, queued and running; a test that has none has no brackets. Read it with `expect.poll`.
 */
export async function testTree(): Promise<string> {
  await showTests();
  return readTree(testList());
}

/** Another view of the sidebar, by its title, fully expanded, as indented lines of label and description. */
export async function viewTree(title: string): Promise<string> {
  const header = pane(title).locator(".pane-header");
  if ((await header.getAttribute("aria-expanded")) === "false") await header.locator(".title").click();
  return readTree(pane(title).locator(".monaco-list"));
}

export async function clickViewItem(title: string, label: string): Promise<void> {
  await (await findRow(pane(title).locator(".monaco-list"), label)).click();
}

/** Scrolls to a row of the Test Explorer. */
export async function revealTest(label: string): Promise<void> {
  await showTests();
  await findRow(testList(), label);
}

/** Presses a button on a row of the Test Explorer, such as "Run Test" or "Run Test with Coverage". */
export async function clickTestAction(label: string, action = "Run Test"): Promise<void> {
  await showTests();
  const named = { name: action, exact: true };
  for (let attempt = 1; ; attempt++) {
    const row = await findRow(testList(), label);
    // VS Code 1.96 calls a button that toggles a checkbox.
    const button = row.getByRole("button", named).or(row.getByRole("checkbox", named));
    try {
      await row.hover({ timeout: 15_000 });
      await button.click({ timeout: 15_000 });
      return;
    } catch (error) {
      // A row that arrives above this one moves it from under the pointer.
      if (attempt === 3 || (await button.isVisible())) throw error;
    }
  }
}

/** Presses a button above the Test Explorer, such as "Run Tests", "Run Tests with Coverage" or "Cancel Test Run". */
export async function clickExplorerAction(action: string): Promise<void> {
  await showTests();
  await page.locator(".test-explorer").hover();
  // The label may end with a key binding.
  await page
    .locator(`.sidebar .action-label:is([aria-label="${action}"], [aria-label^="${action} ("]):visible`)
    .first()
    .click();
}

async function findRow(list: Locator, label: string): Promise<Locator> {
  // Once a test has run, its duration stands inside its label; `text=` matches the label's own text alone.
  const row = list.locator(".monaco-list-row", { has: page.locator(`text=${JSON.stringify(label)}`) }).first();
  const deadline = Date.now() + 30_000;
  while (Date.now() < deadline) {
    for await (const rows of screens(list)) if (rows.length > 0 && (await row.count()) > 0) return row;
    await page.waitForTimeout(200);
  }
  throw new Error(`No row is labelled ${label} in:\n${await readTree(list)}`);
}

async function readTree(list: Locator): Promise<string> {
  const lines: string[] = [];
  for await (const rows of screens(list)) for (const { index, text } of rows) lines[index] = text;
  return lines.join("\n");
}

/** A list draws only the rows in sight, so this scrolls from top to bottom, expanding rows as they appear. */
async function* screens(list: Locator): AsyncGenerator<{ index: number; text: string }[]> {
  if ((await list.count()) === 0) return;
  await scroll(list, -1000);
  do {
    while (await list.evaluate(expandOne)) await page.waitForTimeout(30);
    yield await list.evaluate(readRows);
  } while (await scroll(list, 1));
}

/** Turns the wheel by that many notches, as far as it goes; says whether anything moved. */
function scroll(list: Locator, notches: number): Promise<boolean> {
  return list.evaluate(async (element, notches) => {
    const rows = element.querySelector<HTMLElement>(".monaco-list-rows")!;
    const before = rows.style.top;
    const wheel = new WheelEvent("wheel", { deltaY: notches * 40, bubbles: true, cancelable: true });
    rows.dispatchEvent(Object.defineProperty(wheel, "wheelDeltaY", { value: notches * -120 }));
    await new Promise(requestAnimationFrame);
    return rows.style.top !== before;
  }, notches);
}

function expandOne(list: Element): boolean {
  const twistie = list.querySelector<HTMLElement>(".monaco-tl-twistie.collapsible.collapsed");
  twistie?.dispatchEvent(new MouseEvent("click", { bubbles: true, detail: 1 }));
  return twistie !== null;
}

function readRows(list: Element): { index: number; text: string }[] {
  const states: Record<string, string> = { error: "errored", loading: "running", unset: "" };
  return [...list.querySelectorAll<HTMLElement>(".monaco-list-row")].map((row) => {
    const icon = row.querySelector(".computed-state")?.className ?? "";
    const name = /codicon-(?:testing-(\w+)-icon|(loading))/.exec(icon)?.slice(1).find(Boolean) ?? "unset";
    const state = states[name] ?? name;
    const parts = row.querySelectorAll(".label, .label-name, .label-description");
    const own = [...parts].map((part) =>
      [...part.childNodes]
        .filter((node) => !(node instanceof Element && node.matches(".test-label-description")))
        .map((node) => node.textContent)
        .join(""),
    );
    const label = (own.length > 0 ? own.join(" ") : row.innerText).replace(/\s+/g, " ").trim();
    const indent = "  ".repeat(Number(row.getAttribute("aria-level")) - 1);
    return { index: Number(row.dataset.index), text: indent + label + (state ? ` [${state}]` : "") };
  });
}
