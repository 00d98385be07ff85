// The proxies that the environment names. No error from here quotes one's URL.
import { basicCredentials, ProxyError, useProxies, type HttpProxy } from "../../rpc/endpoint.ts";
import { unescapeBytes } from "../../rpc/secrets.ts";
import type { Io } from "./io.ts";
import { isExempt } from "./no-proxy.ts";
import type { ProxyClient } from "./proxy-client.ts";

interface Setting {
  readonly variable: string;
  readonly value: string;
}

/** Sends the process's requests through the proxies of `env`. Returns a function that ends their connections. */
export function installProxies(env: Io["env"]): () => Promise<void> {
  const [http, https] = [proxyOf(env, "http_proxy"), proxyOf(env, "https_proxy")];
  const noProxy = readSetting(env, "no_proxy")?.value ?? "";
  // With NODE_USE_ENV_PROXY, Node's own fetch would send what is exempt here to a proxy, by rules of its own.
  const direct = (http ?? https) && new Route();
  useProxies((url) => {
    const proxy = url.protocol === "https:" ? https : http;
    return proxy && !isExempt(url, noProxy) ? proxy : direct;
  });
  return async () => void (await Promise.all([http?.close(), https?.close(), direct?.close()]));
}

/** The credentials of the proxies, in each form in which one might quote them. */
export function proxySecrets(env: Io["env"]): string[] {
  return ["http_proxy", "https_proxy"].flatMap((name) => proxyOf(env, name)?.secrets ?? []);
}

function proxyOf(env: Io["env"], name: string): Route | undefined {
  const setting = readSetting(env, name);
  return setting && new Route(setting);
}

/** The name in lower case wins, as it does for curl and undici. An empty variable counts as unset. */
function readSetting(env: Io["env"], name: string): Setting | undefined {
  return [name, name.toUpperCase()]
    .map((variable) => ({ variable, value: env[variable]?.trim() ?? "" }))
    .find(({ value }) => value !== "");
}

/**
 * A proxy, or with no setting the way round them. A bad URL fails only the requests that would use it, and undici is
 * loaded only by the first request.
 */
class Route implements HttpProxy {
  readonly name: string | undefined;
  readonly #url: URL | undefined;
  #client: Promise<ProxyClient> | undefined;

  constructor(setting?: Setting) {
    if (!setting) return;
    const url = setting.value.includes("://") ? setting.value : `http://${setting.value}`;
    this.name = `the proxy in ${setting.variable}`;
    this.#url = /^https?:/i.test(url) && URL.canParse(url) ? new URL(url) : undefined;
  }

  get secrets(): string[] {
    if (!this.#url) return [];
    const { username, password } = this.#url;
    const secret = password || username;
    return [secret, unescapeBytes(secret), basicCredentials(this.#url) ?? ""];
  }

  async fetch(...request: Parameters<HttpProxy["fetch"]>): Promise<Response> {
    const url = this.#url;
    if (this.name && !url) throw new ProxyError("its URL must be like http://HOST:PORT or https://HOST:PORT");
    this.#client ??= import("./proxy-client.ts").then(({ ProxyClient }) => new ProxyClient(url));
    return (await this.#client).fetch(...request);
  }

  async close(): Promise<void> {
    await (await this.#client)?.close();
  }
}
