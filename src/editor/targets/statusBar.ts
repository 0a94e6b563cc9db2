import * as vscode from "vscode";
import { plain } from "../plainText";
import { workbenchCaughtUp } from "../workbench";
import { local, type TargetChoice } from "./choice";

export interface Activity {
  target: string;
  /** "connecting", "sending 12 files", "running 40/200". */
  phase: string;
  /** The run's web page. */
  link?: string | undefined;
}

const redrawMs = 100;

/** Shows where tests run and how far the current run is. */
export class StatusBar implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("ferry.target", vscode.StatusBarAlignment.Left, 10);
  private readonly page = vscode.window.createStatusBarItem("ferry.runPage", vscode.StatusBarAlignment.Left, 9.9);
  private readonly subscription: vscode.Disposable;
  private activity?: Activity;
  private waiting = 0;
  private timer?: NodeJS.Timeout;

  constructor(private readonly choice: TargetChoice) {
    this.item.name = "Ferry Target";
    this.item.command = "ferry.toggleRemote";
    this.page.name = "Ferry Run Page";
    this.page.text = "$(link-external) Run page";
    this.subscription = choice.onDidChange(() => this.draw());
    this.draw();
    this.item.show();
  }

  /** Cheap enough to call for every result. */
  showActivity(activity: Activity | undefined): void {
    this.activity = activity;
    this.drawSoon();
  }

  /** Counts the runs that wait their turn. */
  addWaiting(change: 1 | -1): void {
    this.waiting += change;
    this.drawSoon();
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.subscription.dispose();
    this.item.dispose();
    this.page.dispose();
  }

  private drawSoon(): void {
    this.timer ??= setTimeout(() => {
      void workbenchCaughtUp().then(() => {
        this.timer = undefined;
        this.draw();
      });
    }, redrawMs);
  }

  private draw(): void {
    const { current, remote } = this.choice;
    let icon = current === local ? "device-desktop" : "remote-explorer";
    let words = `Tests: ${current}`;
    if (this.activity) {
      icon = "sync~spin";
      words += ` · ${this.activity.phase}`;
      if (this.activity.target !== current) words += ` (${this.activity.target})`;
      if (this.waiting > 0) words += ` · ${this.waiting} queued`;
    }
    const other = current === local ? (remote ?? "a remote target") : local;
    const help = `Ferry runs tests on ${current === local ? "this machine" : current}. Click to switch to ${other}.`;
    this.item.text = `$(${icon}) ${plain(words)}`;
    this.item.tooltip = help;
    this.item.accessibilityInformation = { label: `${words}. ${help}`, role: "button" };
    this.drawPage(this.activity?.link);
  }

  private drawPage(link: string | undefined): void {
    if (link === undefined) {
      this.page.hide();
      return;
    }
    this.page.tooltip = `Open ${link}`;
    // As text, since a Uri would encode the query's `=` anew.
    this.page.command = { title: "Open the run's page", command: "vscode.open", arguments: [link] };
    this.page.show();
  }
}
