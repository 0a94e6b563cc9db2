// Choose Python, and the button that installs what the local one lacks.
import * as vscode from "vscode";
import { FerryError } from "../../protocol/error";
import type { Lack } from "../../protocol/events";
import { runProgram, startPip } from "../../targets/wheels/localPip";
import { withProgress } from "../progress";
import type { RunParts } from "../run/runs";
import { pythonSetting } from "../settings";

/** Opens whichever decides: the setting, or else the Python extension's list. */
export async function choosePython({ folders }: RunParts): Promise<void> {
  const isSet = folders.all.some(({ workspace }) => pythonSetting(workspace.uri) !== "");
  if (!isSet && vscode.extensions.getExtension("ms-python.python"))
    await vscode.commands.executeCommand("python.setInterpreter");
  else await vscode.commands.executeCommand("workbench.action.openSettings", "@id:ferry.python");
}

/** Without `given`, it takes what keeps a folder from being collected. */
export async function install({ folders, pytest, log }: RunParts, given?: Lack): Promise<void> {
  pytest.trustedFrontend();
  const lack = given ?? folders.all.flatMap(({ remedy }) => (remedy && "install" in remedy ? remedy.install : []))[0];
  if (!lack) return;
  const { name, python } = lack;
  const question = `Install ${name} with pip?`;
  const detail = `This changes the environment of ${python}.`;
  if (!(await vscode.window.showInformationMessage(question, { modal: true, detail }, "Install"))) return;
  const ran = await withProgress(`Installing ${name}`, (signal) =>
    runProgram([python, "-c", startPip, "install", "--upgrade", name], signal),
  );
  if (!ran) return;
  log.info(ran.output);
  if (!ran.ok) {
    const said =
      ran.output.split(/\r?\n/).findLast((line) => /^\w*error: \S.*[^:]$/i.test(line)) ?? "the log has its output";
    const next = "Install it with your own tool, or choose a virtual environment's Python.";
    throw new FerryError("target", `pip did not install ${name} for ${python} (${said}). ${next}`, {
      choose: "python",
    });
  }
  void vscode.window.showInformationMessage(`${name} is installed.`);
}
