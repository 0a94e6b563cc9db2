// The one definition of ferry.yaml.
import { z } from "zod";

/** YAML reads `3` and `true` as a number and a boolean; as an argument or variable each is text. */
const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const words = z.array(text);
const env = z.record(z.string(), text);

const optionValue = z.union([z.string(), z.number(), z.boolean(), words]);
export type OptionValue = z.infer<typeof optionValue>;
const options = z.record(z.string().regex(/^-/, "an option starts with -, as in --device-ip"), optionValue);

const patterns = {
  include: words.optional().describe("Patterns to send even if git ignores them."),
  exclude: words.optional().describe("Patterns to leave out."),
};

const mode = z
  .literal("source", 'this Ferry sends only the source tree; write "source"')
  .optional()
  .describe("What the bundle holds.");

const profile = z.strictObject({
  args: words.optional().describe("pytest arguments."),
  options: options.optional().describe("Values of custom options, by name."),
  env: env.optional().describe("Environment variables for the tests."),
  bundle: z.strictObject(patterns).optional().describe("Bundle patterns, over the project's own."),
});

const everyTarget = {
  python: z.string().min(1).optional().describe("The interpreter on the target."),
  env: env.optional().describe("Environment variables for the tests."),
  options: options.optional().describe("Values of custom options on this target."),
  install: z
    .literal("none", 'this Ferry installs nothing; write "none", and install the packages on the target')
    .optional()
    .describe("What Ferry installs on the target."),
  dir: z.string().min(1).optional().describe("Where Ferry keeps its files on the target."),
};

const setup = z
  .union([z.string().transform((line) => [line]), z.array(z.string())])
  .optional()
  .describe("Shell lines to run on the target first, such as `module load python`.");

const sshFields = {
  host: z.string().min(1).describe("A host as `ssh` takes it: a name from your SSH config, or user@host."),
  sshConfig: z.string().min(1).optional().describe("An SSH config file to use in place of your own."),
};

const target = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("local").describe("The project's own folder, on this machine."), ...everyTarget }),
  z.strictObject({
    type: z.literal("sandbox").describe("The bundle, in a private folder on this machine."),
    ...everyTarget,
    setup,
  }),
  z.strictObject({
    type: z.literal("ssh").describe("A machine that your own `ssh` reaches."),
    ...sshFields,
    ...everyTarget,
    setup,
  }),
]);
export type TargetConfig = z.infer<typeof target>;

export const configSchema = z.strictObject({
  version: z.literal(1, "this Ferry reads version 1; update Ferry").optional().describe("The file format's version."),
  pytest: z
    .strictObject({
      args: words.optional().describe("Arguments for every discovery and run."),
      roots: z.array(z.string()).optional().describe("Folders to start pytest in, each with its own config."),
    })
    .optional()
    .describe("How pytest is started."),
  profiles: z.record(z.string(), profile).optional().describe("Named argument sets."),
  bundle: z
    .strictObject({ mode, ...patterns })
    .optional()
    .describe("Which files travel to a target."),
  targets: z.record(z.string(), target).optional().describe("Places to run tests, by name."),
});
export type FerryConfig = z.infer<typeof configSchema>;
