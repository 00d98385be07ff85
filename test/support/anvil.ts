import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { HDNodeWallet, JsonRpcProvider } from "ethers";
import { attachMockChain, type AccountName, type MockChain } from "../../lib/testing/index.ts";

export interface AnvilChain extends MockChain {
  readonly url: string;
  /** The private key of a named account. These are anvil's published test keys. */
  keyOf(name: AccountName): string;
}

const MNEMONIC = "test test test test test test test test test test test junk";

/** Starts anvil on a free loopback port. Closing the chain ends it. */
export async function startAnvil(...flags: string[]): Promise<AnvilChain> {
  const script = fileURLToPath(new URL("../../node_modules/@foundry-rs/anvil/bin.mjs", import.meta.url));
  const child = spawn(process.execPath, [script, "--host", "127.0.0.1", "--port", "0", ...flags], {
    env: { ...process.env, TARGET_TOOL: "anvil" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const stop = (): boolean => child.kill();
  process.once("exit", stop);

  const url = await listeningUrl(child);
  const provider = new JsonRpcProvider(url, undefined, { staticNetwork: true, batchMaxCount: 1 });
  const chain = await attachMockChain(provider);
  const keys = HDNodeWallet.fromPhrase(MNEMONIC, "", "m/44'/60'/0'/0");
  return {
    ...chain,
    url,
    keyOf: (name) => keys.deriveChild(Object.keys(chain.accounts).indexOf(name)).privateKey,
    close: async () => {
      await chain.close();
      provider.destroy();
      process.off("exit", stop);
      if (stop()) await once(child, "exit");
    },
  };
}

async function listeningUrl({ stdout }: ChildProcess): Promise<string> {
  for await (const line of stdout ? createInterface(stdout) : []) {
    const [, address] = /Listening on (\S+)/.exec(line) ?? [];
    if (address === undefined) continue;
    setImmediate(() => stdout?.resume()); // It logs every request, and would block on a full pipe.
    return `http://${address}`;
  }
  throw new Error("anvil did not start");
}
