import { expect, test } from "vitest";
import { prepareSuite } from "../desktop/prepare.mjs";
import { tempFolder } from "../support/cleanup";
import { extended } from "../support/extended";
import * as editor from "./harness";

test("the suite for desktop VS Code passes in code-server", extended, async () => {
  const { suite, workspace } = prepareSuite(tempFolder());
  await editor.openFolder(workspace);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- the extension host loads CommonJS
  await editor.evaluate((_, file) => require(file).run(), suite);
  await expect.poll(editor.testTree).toContain("test_where [passed]");
});
