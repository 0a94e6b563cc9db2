import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

// Imports point down this list. docs/architecture.md says why.
const layers = ["editor", "cli", "server", "discovery", "run", "targets", "bundle", "project", "protocol"];

const layerRules = layers.map((layer, index) => ({
  files: [`src/${layer}/**/*.ts`],
  rules: {
    "no-restricted-imports": [
      "error",
      {
        paths: layer === "editor" ? [] : [{ name: "vscode", message: "Only editor/ and extension.ts import vscode." }],
        patterns: ["extension", ...layers.slice(0, index)].map((above) => ({
          regex: `^(\\.\\./)+${above}(/|$)`,
          message: `${layer}/ lies below ${above} and may not import it.`,
        })),
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ["dist", "out", ".vscode-test", "**/.venv"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["**/*.ts", "**/*.mts"], extends: [typescript.configs.recommended] },
  {
    files: ["src/**/*.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/switch-exhaustiveness-check": ["error", { considerDefaultExhaustiveForUnions: true }],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
    },
  },
  layerRules,
);
