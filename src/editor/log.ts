import * as vscode from "vscode";

/** The "Ferry" output channel. syntaxes/ferry-log.tmLanguage.json colours it. */
export class Log implements vscode.Disposable {
  readonly channel = vscode.window.createOutputChannel("Ferry", "ferry-log");

  info(text: string): void {
    this.write("info", text);
  }

  warn(text: string): void {
    this.write("warn", text);
  }

  error(text: string): void {
    this.write("error", text);
  }

  dispose(): void {
    this.channel.dispose();
  }

  private write(level: string, text: string): void {
    const time = new Date().toTimeString().slice(0, 8);
    this.channel.appendLine(`${time} [${level}] ${text.trimEnd().replaceAll("\n", "\n    ")}`);
  }
}
