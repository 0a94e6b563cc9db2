// What the stand-in lacks: Spark 4, a real Spark Connect server, pandas UDFs and native packages in UDFs.
import { spawnSync } from "node:child_process";
import path from "node:path";
import { capture, root } from "./setup/process.mjs";
import { environment } from "./setup/python.mjs";

const python = environment("spark-connect", ["pyspark[connect]==4.0.*", "pytest", "coverage", "pandas<3"], "3.12");
const layered = environment("spark-layer", ["pytest", "markupsafe"], "3.12");
const layer = capture([layered, "-c", "import site; print(site.getsitepackages()[0])"]).trim();
const script = path.join(root, "test", "databricks", "spark", "live_interpreter.py");

for (const kind of process.argv.length > 2 ? process.argv.slice(2) : ["classic", "connect"]) {
  const { status } = spawnSync(python, [script, kind, path.join(root, "src", "agent"), layer], { stdio: "inherit" });
  console.log(`${kind}: ${status === 0 ? "passed" : "failed"}`);
  if (status !== 0) process.exitCode = 1;
}
