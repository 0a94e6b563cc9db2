// ferry.yaml's definition as a JSON schema, for other YAML tools.
import { z } from "zod";
import { configSchema } from "./configSchema";

/** Ferry reads `3.10` or `true` as text where text is due, and an empty value as none. */
function widen(node: Record<string, unknown>): void {
  if (typeof node.const === "string" || typeof node.type !== "string") return;
  if ("const" in node) node.enum = [node.const];
  delete node.const;
  if (Array.isArray(node.enum)) node.enum = [...(node.enum as unknown[]), null];
  node.type = node.type === "string" ? ["string", "number", "boolean", "null"] : [node.type, "null"];
}

export function configJsonSchema(): object {
  const schema = z.toJSONSchema(configSchema, {
    io: "input",
    target: "draft-7",
    override: ({ jsonSchema }) => widen(jsonSchema),
  });
  return { title: "ferry.yaml", ...schema, patternProperties: { "^x-": { description: "A place for YAML anchors." } } };
}
