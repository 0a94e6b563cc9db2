// Ferry asks before it first sends a project somewhere. Most tests play a user who agrees whenever it does.
import type { Page } from "playwright-core";

export const uploadQuestion = /^\s*Send this project to /;

let agrees = true;

/** False leaves the question to the test, until the next folder is opened. */
export function agreeToUploads(wanted: boolean): void {
  agrees = wanted;
}

/** Presses the question's button each time it shows, for as long as the page lives. */
export async function attendToUploads(page: Page): Promise<void> {
  const dialog = page.locator(".monaco-dialog-box", { has: page.getByText(uploadQuestion) });
  while (!page.isClosed()) {
    try {
      await dialog.waitFor({ timeout: 0 });
      if (agrees) await dialog.locator(".monaco-button", { hasText: "Send" }).click({ timeout: 5000 });
    } catch {
      // The window was reloaded or closed meanwhile.
    }
    await new Promise((resume) => setTimeout(resume, 100));
  }
}
