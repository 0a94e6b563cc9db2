import { randomBytes } from "node:crypto";
import { type Call, Refusal, type Routes } from "./http";
import type { Settings } from "./settings";

export const user = "tester@example.com";
const secret = (prefix: string) => prefix + randomBytes(16).toString("hex");

/** One user with a personal token, and a service principal that acts as the same user. */
export class Auth {
  readonly token = secret("dapi");
  readonly clientId = secret("client-");
  readonly clientSecret = secret("dose");
  private readonly expiries = new Map([[this.token, Infinity]]);

  constructor(private readonly settings: Settings) {}

  issue(): string {
    const token = secret("oauth-");
    this.expiries.set(token, Date.now() + this.settings.tokenSeconds * 1000);
    return token;
  }

  expire(): void {
    for (const token of this.expiries.keys()) if (token !== this.token) this.expiries.set(token, 0);
  }

  check({ path, headers }: Call): void {
    if (path.startsWith("/oidc/") || path.startsWith("/.well-known/")) return;
    const token = /^Bearer (.+)$/.exec(headers.authorization ?? "")?.[1];
    if (!token) throw new Refusal(401, "UNAUTHENTICATED", "Credential was not sent or was of an unsupported type.");
    const expiry = this.expiries.get(token);
    if (expiry === undefined) throw new Refusal(403, "PERMISSION_DENIED", "Invalid access token.");
    if (expiry <= Date.now()) throw new Refusal(401, "UNAUTHENTICATED", "Token is expired.");
  }

  readonly routes: Routes = {
    // Ferry does not ask for this, but the SDK cannot sign in without it.
    "GET /.well-known/databricks-config": ({ headers }) => ({ oidc_endpoint: `http://${headers.host}/oidc` }),
    "GET /oidc/.well-known/oauth-authorization-server": ({ headers }) => ({
      issuer: `http://${headers.host}/oidc`,
      authorization_endpoint: `http://${headers.host}/oidc/v1/authorize`,
      token_endpoint: `http://${headers.host}/oidc/v1/token`,
    }),
    "POST /oidc/v1/token": ({ headers, body }) => {
      if (headers.authorization !== `Basic ${btoa(`${this.clientId}:${this.clientSecret}`)}`) {
        throw new Refusal(401, "invalid_client", "Client authentication failed");
      }
      const form = new URLSearchParams(body.toString());
      const isForm = headers["content-type"]?.startsWith("application/x-www-form-urlencoded");
      if (!isForm || form.get("grant_type") !== "client_credentials" || form.get("scope") !== "all-apis") {
        throw new Refusal(400, "invalid_request", "Expected a form with grant_type and scope");
      }
      const expires_in = this.settings.tokenSeconds;
      return { access_token: this.issue(), token_type: "Bearer", scope: "all-apis", expires_in };
    },
    "GET /api/2.0/preview/scim/v2/Me": () => ({ id: "1001", userName: user, displayName: "Tester", active: true }),
  };
}
