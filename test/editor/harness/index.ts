// Drives real VS Code with Ferry's VSIX installed. Importing this gives a test file its window.
export * from "./controls";
export * from "./explorer";
export * from "./log";
export * from "./notebook";
export * from "./source";
export * from "./uploads";
export * from "./window";
