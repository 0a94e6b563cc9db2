import * as vscode from "vscode";
import { plain, shorten } from "../plainText";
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
const longestPhase = 90;

/** Shows where tests run and how far the current runs are. */
export class StatusBar implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("ferry.target", vscode.StatusBarAlignment.Left, 10);
  private readonly page = vscode.window.createStatusBarItem("ferry.runPage", vscode.StatusBarAlignment.Left, 9.9);
  private readonly subscription: vscode.Disposable;
  private readonly activities = new Map<object, Activity>();
  private waiting = 0;
  private timer?: NodeJS.Timeout;

  constructor(private readonly choice: TargetChoice) {
    this.item.name = "Ferry Target";
    this.item.command = "ferry.toggleRemote";
    this.page.name = "Ferry Run Page";
    this.page.text = "$(link-external) Run page";
    this.page.accessibilityInformation = { label: "Open the run's web page", role: "button" };
    this.subscription = choice.onDidChange(() => this.draw());
    this.draw();
    this.item.show();
  }

  /** Cheap enough to call for every result. */
  showActivity(run: object, activity: Activity | undefined): void {
    if (activity) this.activities.set(run, activity);
    else this.activities.delete(run);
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
    const activities = [...this.activities.values()];
    if (activities.length > 0) {
      icon = "sync~spin";
      for (const { phase, target } of activities) {
        words += ` · ${shorten(phase, longestPhase)}`;
        if (target !== current || activities.length > 1) words += ` (${target})`;
      }
      if (this.waiting > 0) words += ` · ${this.waiting} queued`;
    }
    const other = current === local ? (remote ?? "a remote target") : local;
    const help = `Ferry runs tests on ${current === local ? "this machine" : current}. Click to switch to ${other}.`;
    this.item.text = `$(${icon}) ${plain(words)}`;
    this.item.tooltip = [...activities.map(({ target, phase }) => `${target}: ${phase}`), help].join("\n");
    this.item.accessibilityInformation = { label: `${words}. ${help}`, role: "button" };
    this.drawPage(activities.find(({ link }) => link)?.link);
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
