// The commands and their flags.
import { Command, Option } from "commander";
import manifest from "../../package.json";
import { type Invocation, invoke, type SharedFlags } from "./invocation";

const words = process.argv.slice(2);
const dashes = words.includes("--") ? words.indexOf("--") : words.length;

/** Those after `--` are pytest's. */
export const ownWords = words.slice(0, dashes);

export const program = new Command("ferry")
  .description("Runs pytest on this machine or on a cluster. The project is the current folder.")
  .version(manifest.version)
  .showSuggestionAfterError()
  .exitOverride();

/** `target` is the default one; "" is any. */
function command(name: string, description: string, target = "local"): Command {
  return program
    .command(name)
    .description(description)
    .option("--python <path>", "the local interpreter, which sandbox uses too")
    .addOption(
      new Option("--target <name>", "local, sandbox, or a target in ferry.yaml").default(target, target || "any"),
    )
    .option("--profile <name>", "a profile in ferry.yaml")
    .option("--start-cluster", "start a Databricks cluster that is stopped")
    .option("--json", "print JSON alone on stdout")
    .option("--verbose", "print Ferry's log and pytest's own output on stderr")
    .addHelpText("after", "\nArguments after -- go to pytest.");
}

function withReports(one: Command): Command {
  return one
    .option("--coverage", "measure line and branch coverage")
    .option("--coverage-html <folder>", "write coverage as HTML")
    .option("--coverage-lcov <file>", "write coverage as LCOV")
    .option("--coverage-xml <file>", "write coverage as Cobertura XML")
    .option("--junit <file>", "write a JUnit report");
}

async function perform(
  flags: SharedFlags,
  job: (invocation: Invocation) => Promise<number>,
  refused?: (error: unknown) => Promise<void>,
): Promise<void> {
  process.exitCode = await invoke(flags, words.slice(dashes + 1), job, refused);
}

// Each command loads its own code, so that none waits for the others'.
command("discover", "list the tests, fixtures and custom options")
  .option("--static", "parse the source and run nothing")
  .action(async (flags: SharedFlags & { static?: boolean }) => {
    const { discover } = await import("./discover");
    await perform(flags, (invocation) => discover(invocation, flags));
  });

const runTargets = new Set<string>();

withReports(command("run", "run tests; with --target given several times, on each, and show what differs"))
  .on("option:target", (name: string) => runTargets.add(name))
  .argument("[tests...]", "node ids, files or folders, or @FILE with one a line; by default, all")
  .addOption(
    new Option("--detach", "start the run and print its id; `ferry attach` gives its results and reports").conflicts([
      "watch",
      "junit",
      "coverageHtml",
      "coverageLcov",
      "coverageXml",
    ]),
  )
  .option("--watch", "keep going: each save runs the tests that it can affect")
  .action(async (tests: string[], flags: SharedFlags & import("./run").RunFlags) => {
    if (runTargets.size > 1) {
      const { runOnTargets, reportRefusals } = await import("./compare");
      const targets = [...runTargets];
      return perform(
        flags,
        (invocation) => runOnTargets(invocation, tests, targets, flags),
        (error) => reportRefusals(error, targets, flags),
      );
    }
    const { run, reportRefusal } = await import("./run");
    const job = flags.watch ? (await import("./watch")).watch : flags.detach ? (await import("./recent")).detach : run;
    await perform(
      flags,
      (invocation) => job(invocation, tests, flags),
      (error) => reportRefusal(error, flags),
    );
  });

const idHelp = "a run's id; by default, the newest unfinished run, or else the newest";

withReports(command("attach", "show a running or finished run, as `ferry run` does", ""))
  .argument("[id]", idHelp)
  .action(async (id: string | undefined, flags: SharedFlags & import("./run").RunFlags) => {
    const [{ attach }, { reportRefusal }] = await Promise.all([import("./recent"), import("./run")]);
    await perform(
      flags,
      (invocation) => attach(invocation, id, flags),
      (error) => reportRefusal(error, flags),
    );
  });

command("runs", "list this project's recent runs", "").action(async (flags: SharedFlags) => {
  const { list } = await import("./recent");
  await perform(flags, (invocation) => list(invocation, flags));
});

command("stop", "end a run that goes on by itself", "")
  .argument("[id]", idHelp)
  .action(async (id: string | undefined, flags: SharedFlags) => {
    const { stop } = await import("./recent");
    await perform(flags, (invocation) => stop(invocation, id, flags));
  });

command("bundle", "show what travels to a target, or write it as one file")
  .option("--list", "print one path a line")
  .option("--out <file>", "write an archive, such as tests.pyz, that Python runs")
  .action(async (flags: SharedFlags & import("./bundle").BundleFlags) => {
    const { bundle } = await import("./bundle");
    await perform(flags, (invocation) => bundle(invocation, flags));
  });

command("doctor", "test a target step by step, and say how to fix what fails").action(async (flags: SharedFlags) => {
  const { doctor, reportRefusal } = await import("./doctor");
  await perform(
    flags,
    (invocation) => doctor(invocation, flags),
    (error) => reportRefusal(error, flags),
  );
});

command("clean", "remove Ferry's files from a target").action(async (flags: SharedFlags) => {
  const { clean } = await import("./clean");
  await perform(flags, (invocation) => clean(invocation, flags));
});
