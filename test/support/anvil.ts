import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { HDNodeWallet } from "ethers";
import { attachMockChain, type AccountName, type MockChain } from "../../lib/testing/index.ts";
import { post } from "./post.ts";

export interface AnvilChain extends MockChain {
  readonly url: string;
  /** The private key of a named account. These are anvil's published test keys. */
  keyOf(name: AccountName): string;
}

const MNEMONIC = "test test test test test test test test test test test junk";
const keys: string[] = [];

/** Starts anvil on a free loopback port. Closing the chain ends it. */
export async function startAnvil(...flags: string[]): Promise<AnvilChain> {
  const child = spawn(findAnvil(), ["--host", "127.0.0.1", "--port", "0", ...flags], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const stop = (): boolean => child.kill();
  process.once("exit", stop);

  const url = await listeningUrl(child);
  await request(url, { method: "anvil_setLoggingEnabled", params: [false] });
  return chainAt(url, async () => {
    process.off("exit", stop);
    if (stop()) await once(child, "exit");
  });
}

/** A development node that has the usual test keys. */
export async function chainAt(url: string, stop: () => Promise<void>): Promise<AnvilChain> {
  const chain = await attachMockChain({ request: (call) => request(url, call) });
  return {
    ...chain,
    url,
    keyOf: (name) => keyAt(Object.keys(chain.accounts).indexOf(name)),
    close: async () => {
      await chain.close();
      await stop();
    },
  };
}

/** The program itself, which spares the Node process that the package puts around it. */
function findAnvil(): string {
  const platform = `${process.platform}-${process.arch === "x64" ? "amd64" : process.arch}`;
  return fileURLToPath(import.meta.resolve(`@foundry-rs/anvil-${platform}/bin/anvil`));
}

/** One request, as EIP-1193 has it. */
async function request(url: string, { method, params }: { method: string; params?: unknown }): Promise<unknown> {
  const { result, error } = (await post(url, { jsonrpc: "2.0", id: 1, method, params })) as {
    result?: unknown;
    error?: { message: string };
  };
  if (error) throw Object.assign(new Error(error.message), error);
  return result;
}

function keyAt(index: number): string {
  return (keys[index] ??= HDNodeWallet.fromPhrase(MNEMONIC, "", `m/44'/60'/0'/0/${index}`).privateKey);
}

async function listeningUrl({ stdout }: ChildProcess): Promise<string> {
  for await (const line of stdout ? createInterface(stdout) : []) {
    const [, address] = /Listening on (\S+)/.exec(line) ?? [];
    if (address === undefined) continue;
    setImmediate(() => stdout?.resume()); // It would block on a full pipe.
    return `http://${address}`;
  }
  throw new Error("anvil did not start");
}
