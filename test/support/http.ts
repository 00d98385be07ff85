import { once } from "node:events";
import { createServer } from "node:http";
import { post, readJson } from "./post.ts";

async function listen(handle, port = 0) {
  const server = createServer(async (request, response) => {
    try {
      await handle(request.method === "GET" ? undefined : await readJson(request), response, request);
    } catch {
      response.destroy(); // The client, or the node behind a proxy, went away.
    }
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    port: server.address().port,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/**
 * A JSON-RPC proxy on loopback. Set `fault` to a function of the request and of one that forwards it. It returns
 * undefined to pass the request on, `{ result }` or `{ error }` to answer, `{ status }`, "hang" or "drop".
 */
export async function startProxy(target) {
  const forward = (call) => post(target, call);
  const proxy = { fault: undefined, requests: [] };

  async function handle(call, response, { headers }) {
    proxy.requests.push({ ...call, headers });
    const answer = (await proxy.fault?.(call, forward)) ?? (await forward(call));
    if (answer === "drop") response.destroy();
    else if (answer.status) response.writeHead(answer.status, answer.headers).end(answer.body ?? "busy");
    else if (answer !== "hang") response.end(JSON.stringify({ jsonrpc: "2.0", id: call.id, ...answer }));
  }

  let server = await listen(handle);
  const { port } = server;
  return Object.assign(proxy, {
    url: `http://127.0.0.1:${port}`,
    close: () => server.close(),
    reopen: async () => (server = await listen(handle, port)),
  });
}

/** A webhook on loopback that answers with `status`, and keeps the bodies that it was sent and that it accepted. */
export async function startWebhook(clock = Date) {
  const webhook = { status: 204, headers: {}, body: "", offered: [], accepted: [], requests: [] };
  const { port, close } = await listen((body, response, request) => {
    webhook.offered.push(body);
    webhook.requests.push({ url: request.url, at: clock.now() });
    if (webhook.status === "hang") return;
    if (webhook.status < 300) webhook.accepted.push(body);
    response.writeHead(webhook.status, webhook.headers).end(webhook.body);
  });
  return Object.assign(webhook, { url: `http://127.0.0.1:${port}/hooks/T0KEN0FTHEWEBH00K`, close });
}
