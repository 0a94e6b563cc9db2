// Finds and runs a pip on this machine.
import { execFile } from "node:child_process";
import { findProgram } from "../../project/programs";
import { FerryError } from "../../protocol/error";
import { killTree } from "../processes";

export interface Ran {
  ok: boolean;
  output: string;
}

export function runProgram([program = "", ...args]: string[], signal: AbortSignal): Promise<Ran> {
  signal.throwIfAborted();
  return new Promise((resolve) => {
    const child = execFile(program, args, { windowsHide: true, maxBuffer: 1 << 26 }, (error, stdout, stderr) => {
      signal.removeEventListener("abort", stop);
      resolve({ ok: !error, output: error ? stderr || error.message : stdout });
    });
    const stop = (): void => killTree(child);
    signal.addEventListener("abort", stop);
    child.stdin?.end();
  });
}

// An environment that uv made has no pip, but its Python may still carry the one for ensurepip.
export const startPip =
  "import glob, importlib.util, os, runpy, sys; sys.path[:] = [p for p in sys.path if p]; " +
  "importlib.util.find_spec('pip') or sys.path.extend(glob.glob(os.path.join(" +
  "glob.escape(os.path.dirname(os.__file__)), 'ensurepip', '_bundled', 'pip-*.whl'))); " +
  "runpy.run_module('pip', run_name='__main__', alter_sys=True)";

/** The arguments that start a Python with pip, and those that make it run pip. */
export async function findPip(preferred: string | undefined, signal: AbortSignal): Promise<[string[], string[]]> {
  const [uv, ...onPath] = await Promise.all(["uv", "python3", "python"].map((name) => findProgram(name)));
  const pythons = [preferred, ...onPath].flatMap((python) => (python ? [[python]] : []));
  const throughUv = uv ? [[uv, "run", "--no-project", "--with", "pip", "python"]] : [];
  // An installed pip starts several times faster than one in a wheel.
  for (const [probe, candidates] of [
    ["import pip, importlib.util", pythons],
    ["import ensurepip, importlib.util", pythons],
    ["import pip", throughUv],
  ] as const) {
    for (const python of candidates) {
      if ((await runProgram([...python, "-c", probe], signal)).ok) return [python, [...python, "-c", startPip]];
    }
  }
  throw new FerryError("target", "This machine has neither pip nor uv to download wheels with. Install one of them.", {
    step: "again",
  });
}
