import { toQuantity } from "ethers";
import { createHardhatRuntimeEnvironment } from "hardhat/hre";
import { chainAt, type AnvilChain } from "./anvil.ts";

interface Block {
  readonly number: string;
  readonly hash: string;
}

/** As `startAnvil`, with Hardhat's node, for tests of long chains: `hardhat_mine` makes a block only once it is read. */
export async function startHardhatNode(): Promise<AnvilChain> {
  const hardhat = await createHardhatRuntimeEnvironment({ paths: { artifacts: "no-artifacts" } });
  // The blocks that are made late do not name their parents, which would look like a reorg.
  hardhat.hooks.registerHandlers("network", {
    async onRequest(context, connection, request, next) {
      const response = await next(context, connection, request);
      if (request.method !== "eth_getBlockByNumber" || !("result" in response)) return response;
      const block = response.result as Block | null;
      if (!block || Number(block.number) === 0) return response;

      const params = [toQuantity(Number(block.number) - 1), false];
      const { result: parent } = (await next(context, connection, { ...request, params })) as { result?: Block };
      return { ...response, result: { ...block, ...(parent && { parentHash: parent.hash }) } };
    },
  });

  const override = { allowBlocksWithSameTimestamp: true, throwOnTransactionFailures: false };
  const server = await hardhat.network.createServer({ override }, "127.0.0.1", 0);
  const { port } = await server.listen();
  return chainAt(`http://127.0.0.1:${port}`, () => server.close());
}
