// A Bazel workspace that needs no network, with a server of its own.
import { execFile } from "node:child_process";
import { chmodSync, existsSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import which from "which";
import { allIsRequired } from "../../scripts/setup/packages.mjs";
import { cleanUp } from "./cleanup";
import { type Files, makeProject } from "./project";

const rulesJava = "/usr/share/bazel/rules/java";

/** The offline flags are those of Debian's Bazel. */
export const noBazel = !allIsRequired && !(which.sync("bazel", { nothrow: true }) && existsSync(rulesJava));

const ccRules = ["cc_binary", "cc_library", "cc_test", "cc_import", "cc_toolchain", "cc_toolchain_suite"];

/** Stand-ins for the repositories that Bazel would download, of which a py_test uses nothing. */
function repositories(): string {
  const folder = makeProject({
    "cc/WORKSPACE": "",
    "cc/cc/BUILD": "",
    "cc/cc/defs.bzl": ccRules.map((rule) => `def ${rule}(**given):\n    native.${rule}(**given)\n`).join(""),
    "coverage/WORKSPACE": "",
    "coverage/none.sh": "#!/bin/sh\n",
    "coverage/BUILD": ["coverage_report_generator", "lcov_merger"]
      .map((name) => `sh_binary(name = "${name}", srcs = ["none.sh"], visibility = ["//visibility:public"])\n`)
      .join(""),
  });
  chmodSync(path.join(folder, "coverage", "none.sh"), 0o755);
  return folder;
}

/** Its rules run with `python` and that interpreter's packages. */
export function makeWorkspace(python: string, files: Files): string {
  const own = repositories();
  const root = makeProject({
    WORKSPACE: "",
    ".bazelrc": `
      startup --output_user_root=${own}/out --max_idle_secs=300
      startup --host_jvm_args=-XX:TieredStopAtLevel=1 --host_jvm_args=-XX:+UseSerialGC
      common --experimental_repository_disable_download
      common --override_repository=rules_java=${rulesJava}
      common --override_repository=rules_cc=${own}/cc
      common --override_repository=remote_coverage_tools=${own}/coverage
      test --nosandbox_debug --test_env=PATH=${path.dirname(python)}:/usr/bin:/bin
    `,
    ...files,
  });
  // Expunging also ends the server, and removes folders that Bazel made read-only.
  cleanUp(() => promisify(execFile)("bazel", ["clean", "--expunge"], { cwd: root }));
  return root;
}
