// What the environment in which Hatch runs a project's tests adds to its dependencies.
import { groupNeeds, isTool } from "./choice";
import type { Manifest } from "./manifest";
import { type Need, needAt, type Reading } from "./need";
import { normalName } from "./requirement";

const testEnvironments = ["hatch-test", "test", "tests", "default"];

export function hatchNeeds(reading: Reading, manifest: Manifest): Need[] {
  const environments = manifest.pyproject.tool?.hatch?.envs ?? {};
  const name = testEnvironments.find((one) => one in environments);
  const stated = name && environments[name];
  if (!stated) return [];
  const template = stated.detached || name === "hatch-test" ? undefined : (stated.template ?? "default");
  const environment = { ...(template === undefined ? {} : environments[template]), ...stated };
  const {
    dependencies = [],
    "extra-dependencies": more = [],
    features,
    "dependency-groups": groups = [],
  } = environment;
  // Only Hatch can fill in a field such as {env:NAME}.
  const plain = [...dependencies, ...more].filter((text) => !/\{(?!root:uri\})/.test(text));
  const needs = [
    ...plain.map((text) => needAt(reading.files, manifest.file, text)),
    ...groups.flatMap((group) => groupNeeds(reading, manifest, normalName(group))),
    ...(features
      ? [{ name: manifest.name ?? "", extras: features.map(normalName), specifier: "", path: manifest.folder }]
      : []),
  ];
  return name === "default" ? needs.filter((need) => need.path ?? !isTool(need)) : needs;
}
