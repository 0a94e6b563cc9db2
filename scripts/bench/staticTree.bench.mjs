// The whole static tree of networkx, from the start of a process. Ferry keeps no parse between processes.
import assert from "node:assert/strict";
import { installSuite } from "../real-suites/suites.mjs";
import { ferryCli, plainPytest } from "./pytest.mjs";

export default async function* () {
  const { source, python } = installSuite("networkx");
  yield {
    name: "Whole static tree of networkx, to pytest --collect-only",
    ferry: () => assert.ok(JSON.parse(ferryCli(python, source, "discover", "--static", "--json")).tests.length > 4000),
    baseline: () => assert.match(plainPytest(python, source, "--collect-only"), /\d{4,} tests collected/),
    limit: 0.33,
  };
}
