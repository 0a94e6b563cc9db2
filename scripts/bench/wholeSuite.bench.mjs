// All of networkx's tests, three times on each side. It takes many minutes.
import { installSuite } from "../real-suites/suites.mjs";
import { plainPytest, wholeRun } from "./pytest.mjs";

export default async function* () {
  const { source, python } = installSuite("networkx");
  // This fills the bytecode caches, in place of a warm-up.
  plainPytest(python, source, "--collect-only");
  yield {
    name: "Whole networkx suite, to plain pytest",
    ...wholeRun(python, source),
    limit: 1.05,
    runs: 3,
    warmUps: 0,
  };
}
