// What keeps a file from loading: its syntax and, in a notebook, its `%run` lines.
import { describeLine } from "../project/notebook";
import { runTarget } from "../project/notebookRuns";
import { toProject } from "../project/paths";
import type { Modules } from "./modules";

export interface Fault {
  line?: number;
  message: string;
}

function nameOf(modules: Modules, module: string): string {
  return toProject(modules.root, module) ?? module;
}

function placeIn(modules: Modules, module: string, line: number): string {
  return describeLine(nameOf(modules, module), line, modules.facts(module).cells);
}

export function syntaxFault(modules: Modules, module: string): Fault | undefined {
  const { fault } = modules.facts(module);
  return (
    fault && { line: fault.line, message: `Cannot parse ${placeIn(modules, module, fault.line)}: ${fault.message}.` }
  );
}

/** One for each of the notebook's `%run` lines that would fail, there or further down. */
export function runFaults(modules: Modules, notebook: string): Required<Fault>[] {
  const sound = new Set<string>();
  const faultsOf = (module: string, above: string[]): Required<Fault>[] => {
    const open = [...above, module];
    const problemOf = (text: string): { message: string; isOwn: boolean } | undefined => {
      const { file, problem } = modules.notebook(text, module);
      if (file === undefined) return { message: problem, isOwn: true };
      if (open.includes(file)) {
        const chain = [...open, file].map((one) => nameOf(modules, one)).join(" -> ");
        return { message: `%run ${runTarget(text) ?? ""} makes a cycle: ${chain}.`, isOwn: true };
      }
      const below = sound.has(file) ? undefined : (syntaxFault(modules, file) ?? faultsOf(file, open)[0]);
      if (!below) sound.add(file);
      return below && { message: below.message, isOwn: false };
    };
    const faults: Required<Fault>[] = [];
    for (const { module: text, line, run } of modules.facts(module).starImports) {
      const problem = run === "always" ? problemOf(text) : undefined;
      if (!problem) continue;
      const place = problem.isOwn && above.length > 0 ? `${placeIn(modules, module, line)}: ` : "";
      faults.push({ line, message: place + problem.message });
      if (above.length > 0) break;
    }
    return faults;
  };
  return faultsOf(notebook, []);
}

/** The notebooks that this one runs itself. */
export function notebooksRunBy(modules: Modules, module: string): string[] {
  return modules.facts(module).starImports.flatMap((star) => (star.run && modules.sourceOf(star, module)) ?? []);
}
