// Keeps a token fresh and puts it on each request.
import { FerryError, type Remedy } from "../../../protocol/error";
import { azureLogin, databricksLogin, type Login, type Method } from "../auth/login";
import { getToken, type Token } from "../auth/tokens";
import type { Call, Session } from "./call";
import { ApiError, isBadToken, quote } from "./error";
import type { Wire } from "./wire";

const margin = 40_000;

const fixes: Record<Method["type"], string> = {
  pat: "The token is wrong or has expired: make a new one under Settings > Developer > Access tokens, and put it there.",
  "oauth-m2m": "Check that the service principal has been added to this workspace.",
  "databricks-cli": 'Run "databricks auth login" again.',
  "azure-cli": 'Run "az login" for the workspace\'s tenant.',
  any: 'Run "databricks auth login" or "az login" again.',
};

const signIns: Partial<Record<Method["type"], Remedy[]>> = {
  "databricks-cli": [databricksLogin],
  "azure-cli": [azureLogin],
  any: [databricksLogin],
};

export class SignedSession implements Session {
  readonly host: string;
  private held?: { token: Token; renewAt: number };
  private signingIn?: { done: Promise<Token>; signal: AbortSignal };

  /** `reread` finds the login anew, since the user may have replaced a token that was refused. */
  constructor(
    private login: Login,
    private readonly reread: () => Promise<Login>,
    private readonly wire: Wire,
    private readonly env: NodeJS.ProcessEnv,
  ) {
    this.host = login.origin;
  }

  async send(call: Call, signal: AbortSignal): Promise<Buffer> {
    let refused: Token | undefined;
    for (;;) {
      const token = await this.token(refused, signal);
      const { workspaceId } = this.login;
      const headers = {
        Authorization: `Bearer ${token.value}`,
        ...(workspaceId && { "X-Databricks-Workspace-Id": workspaceId }),
      };
      try {
        return await this.wire.send(call, headers, signal);
      } catch (error) {
        if (!(error instanceof ApiError) || !isBadToken(error)) throw error;
        if (refused) {
          const { source, method, editing } = this.login;
          const message = `${this.host} refused the credentials from ${source} (${quote(error)}). ${fixes[method.type]}`;
          throw new ApiError(message, error, ...(signIns[method.type] ?? editing), { step: "again" });
        }
        // A request with a bad token was not carried out, so any may be repeated.
        refused = token;
      }
    }
  }

  /** Calls at the same time share one sign-in. */
  private async token(refused: Token | undefined, signal: AbortSignal): Promise<Token> {
    for (;;) {
      signal.throwIfAborted();
      if (this.held && this.held.token !== refused && Date.now() < this.held.renewAt) return this.held.token;
      const shared = (this.signingIn ??= {
        signal,
        done: this.signIn(refused !== undefined, signal).finally(() => (this.signingIn = undefined)),
      });
      try {
        return await shared.done;
      } catch (error) {
        // Another caller's stop is no reason for this one to fail.
        if (!shared.signal.aborted) throw error;
      }
    }
  }

  private async signIn(refused: boolean, signal: AbortSignal): Promise<Token> {
    if (refused) {
      const now = await this.reread().catch(() => undefined);
      if (now?.origin === this.host) this.login = now;
    }
    const { login, wire, env } = this;
    const token = await getToken(login.method, { login, wire, env, refused, signal });
    if (!/^[!-~]+$/.test(token.value)) {
      throw new FerryError(
        "usage",
        `The token from ${login.source} holds spaces or other stray characters. Paste it again.`,
        ...login.editing,
      );
    }
    wire.hide(token.value);
    const life = token.expires - Date.now();
    // A token that seems expired on arrival, as under a wrong clock, is used until Databricks refuses it.
    this.held = { token, renewAt: life > 0 ? token.expires - Math.min(margin, life / 2) : Infinity };
    return token;
  }
}
