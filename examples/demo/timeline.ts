// In-process chains that share one simulated time.
import type { Eip1193Provider } from "ethers";
import { createHardhatRuntimeEnvironment } from "hardhat/hre";
import { attachMockChain, type MockChain } from "../../lib/testing/index.ts";

const MINING = ["eth_sendTransaction", "eth_sendRawTransaction", "evm_mine"];

/** Time that moves only when it is told to. Every block of its chains has exactly this time. */
export class Timeline {
  readonly #hardhat = createHardhatRuntimeEnvironment({});
  readonly #nodes: Eip1193Provider[] = [];
  readonly #closers: (() => void | Promise<void>)[] = [];
  #now: bigint;

  constructor(start: bigint) {
    this.#now = start;
  }

  /** In Unix seconds. */
  get now(): bigint {
    return this.#now;
  }

  moveTo(time: bigint): void {
    if (time < this.#now) throw new RangeError(`time only moves forward: ${time} is before ${this.#now}`);
    this.#now = time;
  }

  /** Lets time pass, and has each chain make a block at its end. */
  async waitUntil(time: bigint): Promise<void> {
    this.moveTo(time);
    for (const node of this.#nodes) await node.request({ method: "evm_mine", params: [] });
  }

  async startChain(chainId: number = 31_337): Promise<MockChain> {
    // An hour early, since Hardhat's own clock runs on while the chain starts.
    const initialDate = new Date(Number(this.#now - 3_600n) * 1000);
    const { network } = await this.#hardhat;
    const connection = await network.create({ override: { chainId, initialDate, allowBlocksWithSameTimestamp: true } });
    const node = this.#keepingTime(connection.provider);
    this.atClose(() => connection.close());
    const chain = await attachMockChain(node);
    this.atClose(() => chain.close());
    this.#nodes.push(node);
    return chain;
  }

  /** Has something freed together with the chains. */
  atClose(free: () => void | Promise<void>): void {
    this.#closers.unshift(free);
  }

  async close(): Promise<void> {
    for (const free of this.#closers) await free();
  }

  /** Makes blocks one at a time, and sets the time of each first. */
  #keepingTime(node: Eip1193Provider): Eip1193Provider {
    let lastBlock: Promise<unknown> = Promise.resolve();
    return {
      request: (request) => {
        if (!MINING.includes(request.method)) return node.request(request);
        const mine = async (): Promise<unknown> => {
          await node.request({ method: "evm_setNextBlockTimestamp", params: [Number(this.#now)] });
          return node.request(request);
        };
        lastBlock = lastBlock.then(mine, mine);
        return lastBlock;
      },
    };
  }
}
