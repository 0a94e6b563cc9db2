import { mkdir, writeFile } from "node:fs/promises";
import path from "node:path";
import { codeOf, FerryError } from "../../protocol/error";
import type { FileCoverage } from "../../protocol/events";
import { onSavedLines } from "./cells";
import { cobertura } from "./cobertura";
import { writeHtml } from "./html";
import { lcov } from "./lcov";

export { coverageTotals, type CoverageTotals } from "./coverageLines";

export type CoverageFormat = "html" | "lcov" | "xml";

/** `destination` is a folder for HTML, which starts at its index.html, and a file for the others. */
export async function exportCoverage(
  format: CoverageFormat,
  files: FileCoverage[],
  root: string,
  destination: string,
): Promise<void> {
  const sorted = files.toSorted((a, b) => (a.file < b.file ? -1 : 1));
  try {
    if (format === "html") {
      await writeHtml(sorted, root, destination);
      return;
    }
    await mkdir(path.dirname(destination), { recursive: true });
    const saved = (): FileCoverage[] => sorted.map((file) => onSavedLines(root, file)?.file ?? file);
    await writeFile(destination, format === "lcov" ? lcov(sorted, root) : cobertura(saved(), root));
  } catch (error) {
    const code = codeOf(error);
    if (!code) throw error;
    const place = format === "html" ? "folder" : "file";
    throw new FerryError(
      "usage",
      `Cannot write the coverage report to ${destination} (${code}). Choose another ${place}.`,
      { step: "elsewhere" },
    );
  }
}
