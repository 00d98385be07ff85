// Run by Jest in another project, beside chain.ts.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { expect, it } from "@jest/globals";
import { connectZerem, ZeremInputError } from "zerem";
import { readHistory } from "zerem/backtest";
import { connectRpc, watch } from "zerem/keeper";
import { createMockChain } from "zerem/testing";

it("watches a node over HTTP", async () => {
  const chain = await createMockChain();
  const { sender, alice } = chain.accounts;
  const deployed = await chain.deployZerem({ senders: [sender] });
  await deployed.contract.connect(sender).route(await chain.tokens.standard(), alice, 5n);
  const server = createServer(async (request, response) => {
    const { id, method, params } = (await json(request)) as { id: number; method: string; params: unknown[] };
    const answer = await chain.provider.send(method, params).then(
      (result) => ({ result }),
      (error) => ({ error: error.info?.error ?? error.error }),
    );
    response.end(JSON.stringify({ jsonrpc: "2.0", id, ...answer }));
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");

  const provider = await connectRpc(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  const alerts: string[] = [];
  try {
    const zerem = await connectZerem(provider, deployed.address);
    await watch({ zerem, once: true, onAlert: ({ type }) => void alerts.push(type) });
  } finally {
    provider.destroy();
    server.close();
    await chain.close();
  }
  expect(alerts).toContain("locked");
});

it("reads a history from a path, a Buffer and a Uint8Array", async () => {
  const bytes = readFileSync("history.csv");
  for (const source of ["history.csv", bytes, new Uint8Array(bytes)]) {
    const { transfers } = await readHistory(source, { decimals: 6 });
    expect(transfers.map(({ amount }) => amount)).toStrictEqual([5_000_000n, 50_000_000n]);
  }
  await expect(readHistory("missing.csv", { decimals: 6 })).rejects.toThrow(ZeremInputError);
});
