import { request, type IncomingMessage } from "node:http";

/** Posts JSON, and returns the JSON of the answer. fetch and ethers both take more CPU for that. */
export function post(url: string, body: unknown): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const options = { method: "POST", headers: { "content-type": "application/json" } };
    request(url, options, (response) => resolve(readJson(response)))
      .on("error", reject)
      .end(JSON.stringify(body));
  });
}

/** As `json` of node:stream/consumers, without its decoder and iterator, which cost more than a short body does. */
export async function readJson(message: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  await new Promise((resolve, reject) => {
    message.on("data", (chunk: Buffer) => chunks.push(chunk));
    message.on("end", resolve).on("error", reject);
  });
  return JSON.parse(Buffer.concat(chunks).toString());
}
