import path from "node:path";
import { expect, test } from "vitest";
import { offersFor } from "../../src/editor/remedies";
import { selectFiles } from "../../src/bundle/select";
import { loadProject } from "../../src/project/project";
import { findInterpreter } from "../../src/project/interpreter";
import { FerryError, type Remedy } from "../../src/protocol/error";
import { exportCoverage } from "../../src/run/reports/coverage";
import { findTarget } from "../../src/targets/catalog";
import { findLogin } from "../../src/targets/databricks/auth/login";
import { failed } from "../../src/targets/steps";
import { makeProject } from "../support/project";

const titles = (...args: Parameters<typeof offersFor>) => offersFor(...args).map(({ title }) => title);
const errorOf = (job: () => unknown): Promise<unknown> =>
  Promise.resolve()
    .then(job)
    .catch((error: unknown) => error);
const usage = (...remedies: Remedy[]) => new FerryError("usage", "It failed.", ...remedies);
const again = () => Promise.resolve();

test("an error's own remedy is all that it offers", () => {
  const root = makeProject({ "ferry.yaml": "" });
  const error = new FerryError("target", "See ferry.yaml.", { open: { file: "a/b.txt", line: 3 } });
  expect(offersFor(error, { root, target: "gpu", again })).toEqual([
    { title: "Open b.txt", does: "open", file: path.join(root, "a", "b.txt"), line: 3 },
  ]);
});

test("a target's failure without a remedy offers to check that target in its folder, and to open its entry", () => {
  const error = new FerryError("target", "The job ran out of memory.");
  const root = makeProject({ "ferry.yaml": "" });
  expect(offersFor(error, { root, target: "gpu" })).toEqual([
    { title: "Check Target", does: "command", command: "ferry.checkTarget", args: ["gpu", root] },
    { title: "Open ferry.yaml", does: "configure", root, key: "targets.gpu." },
  ]);
  expect(titles(error, { root, target: "sandbox" })).toEqual(["Check Target"]);
  expect(titles(error, { root: makeProject({}), target: "gpu" })).toEqual(["Check Target"]);
});

test("any other failure can be tried again, whatever its words", () => {
  const error = new FerryError("usage", "pytest refused its arguments. See bundle.exclude in ferry.yaml.");
  const root = makeProject({ "ferry.yaml": "" });
  expect(offersFor(error, { root, again })).toEqual([{ title: "Try Again", does: "call", call: again }]);
  expect(titles(usage({ targetKey: "host" }), { root, again })).toEqual(["Try Again"]);
  expect(titles(new TypeError("a fault of Ferry's"), { root, again })).toEqual([]);
});

test("only the local Python's lack offers an install", () => {
  const error = new FerryError("target", "No pytest.", { install: { name: "pytest", python: "/bin/python" } });
  expect(titles(error, { target: "local" })).toEqual(["Install pytest", "Choose Python…"]);
  expect(titles(error, { target: "gpu" })).toEqual(["Check Target"]);
  expect(titles(error, {})).toEqual([]);
});

test("a remedy that comes twice gives one button", () => {
  const error = usage({ step: "again" }, { setting: "http.proxy" }, { step: "again" });
  expect(titles(error, { again })).toEqual(["Try Again", "Open Settings"]);
});

test.each(["a; b", "$(a)", "a\nb", "a\n", "%A%", "a b", "'", ""])(
  "the profile %j is never typed into a terminal",
  (name) => {
    expect(titles(usage({ signIn: ["databricks", "auth", "login", "--profile", name] }), {})).toEqual([]);
  },
);

test("an unset variable leads to the key that uses it, also from a check", async () => {
  const root = makeProject({ "ferry.yaml": "targets: {gpu: {type: ssh, host: a, env: {A: '${env:FERRY_UNSET}'}}}" });
  const error = await errorOf(async () => findTarget(await loadProject(root), "gpu"));
  expect(offersFor(error, { root })).toMatchObject([{ title: "Open ferry.yaml", key: "targets.gpu.env.A" }]);
  expect(failed("config", error).remedies).toEqual([{ config: "targets.gpu.env.A" }]);
});

test("a Databricks login's fault leads to signing in, or to the file at fault", async () => {
  const root = makeProject({ "ferry.yaml": "", cfg: "[a]\nhost = a.example\nauth_type = pat\n" });
  const offers = async (wanted: Parameters<typeof findLogin>[0]) => {
    const error = await errorOf(() => findLogin(wanted, { DATABRICKS_CONFIG_FILE: path.join(root, "cfg") }));
    return offersFor(error, { root, target: "dev" });
  };
  expect(await offers({ profile: "team" })).toMatchObject([
    { title: "Sign In…", text: "databricks auth login" },
    { key: "targets.dev.profile" },
  ]);
  expect(await offers({ profile: "a" })).toMatchObject([{ file: path.join(root, "cfg") }]);
  expect(await offers({ host: "stranger.example" })).toMatchObject([{ key: "targets.dev.host" }]);
});

test("a path that cannot be written offers another", async () => {
  const root = makeProject({ file: "" });
  const error = await errorOf(() => exportCoverage("lcov", [], root, path.join(root, "file", "coverage.lcov")));
  expect(titles(error, { again })).toEqual(["Choose Another Place…"]);
});

test("ferry.yaml is created only where a new one would help", async () => {
  const root = makeProject({ a: "", b: "" });
  const tooMany = await errorOf(() => selectFiles({ root, config: {} }, undefined, 1));
  expect(titles(tooMany, { root })).toEqual(["Create ferry.yaml"]);
  expect(titles(await errorOf(() => findTarget({ root, config: {} }, "gpu")), { root })).toEqual(["Select Target…"]);
});

test("a missing Python leads to the place that names it", async () => {
  const root = makeProject({ "ferry.yaml": "" });
  const from = async (source: string) => {
    const chosen = { path: path.join(root, "none"), source };
    return titles(await errorOf(() => findInterpreter({ root, cwd: root, chosen })), { root, target: "box" });
  };
  expect(await from("ferry.yaml")).toEqual(["Open ferry.yaml"]);
  expect(await from("the ferry.python setting")).toEqual(["Choose Python…"]);
});
