import { once } from "node:events";
import { request, type IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";

/** Posts JSON, and returns the JSON of the answer. fetch and ethers both take more CPU for that. */
export async function post(url: string, body: unknown): Promise<unknown> {
  const sending = request(url, { method: "POST", headers: { "content-type": "application/json" } });
  const [response] = (await once(sending.end(JSON.stringify(body)), "response")) as [IncomingMessage];
  return json(response);
}
