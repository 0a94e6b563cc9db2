// The language server on networkx. The baseline of each request is its budget, 20 ms.
import { readFileSync } from "node:fs";
import path from "node:path";
import { startServer } from "../real-suites/server.mjs";
import { installSuite } from "../real-suites/suites.mjs";
import { root } from "../setup/process.mjs";

const file = "networkx/algorithms/tests/test_cycles.py";

export default async function* () {
  const { source } = installSuite("networkx");
  const { connection, uri, stop } = await startServer(path.join(root, "dist"), source);
  try {
    const own = readFileSync(path.join(source, file), "utf8");
    const text = `${own}\n@pytest.fixture\ndef ring(): pass\ndef test_ring(ring): pass\n`;
    const textDocument = { uri: uri(file) };
    const position = { line: text.split("\n").length - 2, character: "def test_ring(ri".length };
    let version = 1;
    await connection.sendNotification("textDocument/didOpen", {
      textDocument: { ...textDocument, languageId: "python", version, text },
    });
    const ask = async (method) => {
      const answer = await connection.sendRequest(`textDocument/${method}`, { textDocument, position });
      if (answer.length === 0) throw new Error(`${method} found nothing.`);
    };
    const percentile95 = async (method) => {
      const times = [];
      while (times.length < 100) {
        const started = performance.now();
        await ask(method);
        times.push(performance.now() - started);
      }
      return times.sort((a, b) => a - b)[94];
    };
    for (const method of ["definition", "completion"]) {
      const name = `networkx: ${method}, 95th percentile`;
      yield { name, unit: "ms", ferry: () => percentile95(method), baseline: () => 20, limit: 1 };
    }

    const parses = () => connection.sendRequest("ferry/parseCount");
    const parsedByEdit = async () => {
      const before = await parses();
      await connection.sendNotification("textDocument/didChange", {
        textDocument: { ...textDocument, version: ++version },
        contentChanges: [{ text: `${text}def test_${version}(): pass\n` }],
      });
      await ask("definition");
      return (await parses()) - before;
    };
    yield { name: "networkx: parsed after an edit", unit: "files", ferry: parsedByEdit, baseline: () => 1, limit: 1 };
  } finally {
    stop();
  }
}
