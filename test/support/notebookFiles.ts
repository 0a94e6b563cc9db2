// Notebooks as Databricks and Jupyter save them.

/** A cell that starts with `%` is masked with `# MAGIC`. */
export function sourceNotebook(...cells: string[]): string {
  const masked = cells.map((cell) => (cell.startsWith("%") ? cell.replace(/^/gm, "# MAGIC ") : cell));
  return `# Databricks notebook source\n${masked.join("\n\n# COMMAND ----------\n\n")}\n`;
}

/** A cell that starts with `# ` is Markdown. Each code cell gets `output`. */
export function jupyterNotebook(cells: string[], output = ""): Buffer {
  const run = { execution_count: output.length, outputs: [{ name: "stdout", output_type: "stream", text: [output] }] };
  const saved = cells.map((cell) => ({
    ...(cell.startsWith("# ") ? { cell_type: "markdown" } : { cell_type: "code", ...run }),
    metadata: { ExecuteTime: output.length },
    source: cell.split(/(?<=\n)/),
  }));
  return Buffer.from(JSON.stringify({ cells: saved, metadata: {}, nbformat: 4, nbformat_minor: 4 }, null, 1));
}
