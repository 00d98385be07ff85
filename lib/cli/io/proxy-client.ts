// Talks to one proxy, or to none. undici's own proxy agents tunnel plain HTTP too, which Squid refuses by default.
import type { Socket } from "node:net";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { Agent, buildConnector, Pool, type Dispatcher } from "undici";
import { basicCredentials, ProxyError, type HttpRequest } from "../../rpc/endpoint.ts";
import { portOf } from "./no-proxy.ts";

const TUNNEL_TIMEOUT_MS = 15_000;
/** What Node's `fetch` would add. Some servers turn away a client with no name. */
const USUAL_HEADERS = { accept: "*/*", "accept-encoding": "gzip", "user-agent": "node" };

export class ProxyClient {
  readonly #credentials: Record<string, string>;
  readonly #proxy: Pool | undefined;
  /** For requests that the proxy does not read. */
  readonly #agent: Agent;

  /** @param url Undefined to reach every server directly. */
  constructor(url: URL | undefined) {
    const credentials = url && basicCredentials(url);
    this.#credentials = credentials === undefined ? {} : { "proxy-authorization": credentials };
    if (!url) {
      this.#agent = new Agent();
      return;
    }

    // The proxy's certificate must be held against its own name, and not against the Host of a request.
    const connect = buildConnector({});
    const proxy = new Pool(url.origin, {
      connect: (options, done) => connect({ ...options, host: url.host, servername: undefined }, done),
    });
    const secure = buildConnector({});
    this.#proxy = proxy;
    this.#agent = new Agent({
      connect: (options, done) =>
        void this.#openTunnel(proxy, new URL(`https://${options.host}`)).then(
          (httpSocket) => secure({ ...options, httpSocket }, done),
          (error: Error) => done(error, null),
        ),
    });
  }

  fetch(url: URL, request: HttpRequest): Promise<Response> {
    const { signal } = request;
    // undici heeds the signal only once it has a connection.
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      signal.addEventListener("abort", () => reject(new ProxyError("cancelled")));
      this.#send(url, request).then(toResponse).then(resolve, reject);
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.#agent.destroy(), this.#proxy?.destroy()]);
  }

  async #send(url: URL, { method, body, signal, headers: own }: HttpRequest): Promise<Dispatcher.ResponseData> {
    const { origin, host, protocol } = url;
    const path = url.pathname + url.search;
    const request = { method, body, signal, headers: { ...USUAL_HEADERS, ...own } };
    if (protocol === "https:" || !this.#proxy) return this.#agent.request({ ...request, origin, path });

    const headers = { ...request.headers, ...this.#credentials, host };
    const response = await this.#proxy.request({ ...request, headers, path: origin + path });
    if (response.statusCode !== 407) return response;
    await response.body.dump();
    throw refusal(407);
  }

  async #openTunnel(proxy: Pool, target: URL): Promise<Socket> {
    const host = `${target.hostname}:${portOf(target)}`;
    const options = { path: host, headers: { ...this.#credentials, host }, headersTimeout: TUNNEL_TIMEOUT_MS };
    // An error of our own, since undici would answer some of its own by connecting again without end.
    const { socket, statusCode } = await proxy.connect(options).catch((error: { code?: string }) => {
      throw new ProxyError(`the proxy opened no tunnel: ${error.code ?? "no answer"}`);
    });
    if (statusCode >= 200 && statusCode < 300) return socket as Socket;
    socket.on("error", () => undefined).destroy();
    throw refusal(statusCode);
  }
}

function refusal(status: number): ProxyError {
  const advice = status === 407 ? "; put the right user and password in its URL" : "";
  return new ProxyError(`the proxy answered with HTTP ${status}${advice}`);
}

async function toResponse({ statusCode: status, headers, body }: Dispatcher.ResponseData): Promise<Response> {
  const sent = Buffer.from(await body.arrayBuffer());
  const isPacked = sent.length > 0 && headers["content-encoding"] === "gzip";
  const text = (isPacked ? await promisify(gunzip)(sent) : sent).toString();
  return new Response(text || null, { status, headers: { "retry-after": String(headers["retry-after"] ?? "") } });
}
