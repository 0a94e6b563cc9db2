// JUnit XML in the form that pytest writes by default, so that CI history carries over.
import type { CollectionError, TestResult } from "../../protocol/events";
import { withoutEscapes } from "../../protocol/printable";
import { element, xmlDocument } from "./markup";

interface Named {
  file: string;
  /** Class names, then the test's name. */
  names: string[];
  line?: number | undefined;
}

export interface JunitReport {
  results: (Named & { result: TestResult })[];
  notRun: (Named & { id: string; reason: string })[];
  errors: CollectionError[];
  /** Fatal problems that belong to no one test. */
  problems: string[];
  target: string;
  startedAt: Date;
}

interface Case {
  classname: string;
  name: string;
  seconds: number;
  verdict?: { tag: "failure" | "error" | "skipped"; type?: string; message: string; text?: string } | undefined;
  output?: string | undefined;
  properties?: [string, string][] | undefined;
}

function nameOf({ file, names }: Named): Pick<Case, "classname" | "name"> {
  const module = file.replace(/\.py$/, "").replaceAll("/", ".");
  return { classname: [module, ...names.slice(0, -1)].join("."), name: names.at(-1) ?? file };
}

function verdictOf({ result, file, line }: JunitReport["results"][number]): Case["verdict"] {
  const { outcome, failures = [], reason = "" } = result;
  switch (outcome) {
    case "passed":
    case "xpassed":
      return undefined;
    case "skipped":
      return {
        tag: "skipped",
        type: "pytest.skip",
        message: reason,
        text: `${file}${line ? `:${line}` : ""}: ${reason}`,
      };
    case "xfailed":
      return { tag: "skipped", type: "pytest.xfail", message: reason };
    case "failed":
    case "errored": {
      const texts = failures.map(
        ({ subtest, details, message }) => `${subtest ? `[${subtest}]\n` : ""}${details || message}`,
      );
      const message = failures[0]?.message ?? (reason || outcome);
      return { tag: outcome === "failed" ? "failure" : "error", message, text: texts.join("\n\n") };
    }
  }
}

function propertyList(properties: [string, string][]): string {
  return element(
    "properties",
    {},
    properties.map(([name, value]) => element("property", { name, value })),
  );
}

function render({ classname, name, seconds, verdict, output, properties }: Case): string {
  const plain = withoutEscapes;
  const content = [
    properties?.length ? propertyList(properties) : undefined,
    verdict && element(verdict.tag, { type: verdict.type, message: plain(verdict.message) }, plain(verdict.text ?? "")),
    output ? element("system-out", {}, plain(output)) : undefined,
  ];
  return element(
    "testcase",
    { classname, name, time: seconds.toFixed(3) },
    content.filter((part) => part !== undefined),
  );
}

/** A test that did not run is an error: as a skip it would leave a broken run's report green. */
export function junitXml(report: JunitReport): string {
  const error = (type: string, message: string, text: string): Pick<Case, "seconds" | "verdict"> => ({
    seconds: 0,
    verdict: { tag: "error", type, message, text },
  });
  const cases: Case[] = [
    ...report.results.map((test) => {
      const { duration, output, properties } = test.result;
      return { ...nameOf(test), seconds: duration, verdict: verdictOf(test), output, properties };
    }),
    ...report.notRun.map((test) => ({ ...nameOf(test), ...error("ferry.notRun", `Not run: ${test.reason}`, test.id) })),
    ...report.errors.map(({ file, message }) => ({
      ...nameOf({ file, names: [] }),
      ...error("ferry.collection", "collection failure", message),
    })),
    ...report.problems.map((message, index) => ({
      classname: "ferry",
      name: `problem ${index + 1}`,
      ...error("ferry.problem", message.split("\n", 1)[0] ?? "", message),
    })),
  ];
  const count = (tag: string): number => cases.filter((one) => one.verdict?.tag === tag).length;
  const time = cases.reduce((sum, one) => sum + one.seconds, 0).toFixed(3);
  const totals = { name: "pytest", tests: cases.length, failures: count("failure"), errors: count("error"), time };
  const suite = element(
    "testsuite",
    { ...totals, skipped: count("skipped"), timestamp: report.startedAt.toISOString() },
    [propertyList([["ferry.target", report.target]]), ...cases.map(render)],
  );
  return xmlDocument(element("testsuites", totals, [suite]));
}
