// A receiver that notes each call that it gets, and what it held at that moment.
import { getAddress, toBeHex } from "ethers";
import type { Hex } from "../../base/hex.ts";
import { mockArtifacts } from "../../generated/mocks.ts";
import { attach } from "../../rpc/contract.ts";
import type { Mock } from "../mocks.ts";
import type { Rig } from "./rig.ts";

/** The answers that a protocol most often wants of a receiver: the function's own selector, and true. */
export const COMMON_ANSWERS = ["0x", toBeHex(1, 32)];

/** Sets listeners up. Any of the accounts may be a recipient, whose gain its own gas would hide. */
const OPERATOR = getAddress(toBeHex(0x115ee4, 20));

export interface HeardCall {
  readonly data: Hex;
  readonly held: bigint;
}

export class Listener {
  readonly address: Hex;
  readonly #rig: Rig;
  readonly #contract: Mock<"ListeningReceiver">;
  readonly #fromBlock: number;

  private constructor(rig: Rig, contract: Mock<"ListeningReceiver">, fromBlock: number) {
    this.address = contract.address;
    this.#rig = rig;
    this.#contract = contract;
    this.#fromBlock = fromBlock;
  }

  /** Puts a listener's code at this address. */
  static async install(rig: Rig, address: string, answer: string = "0x"): Promise<Listener> {
    const { chain, token } = rig;
    const { abi } = mockArtifacts.ListeningReceiver;
    const code = await chain.provider.call({ data: mockArtifacts.ListeningReceiver.bytecode });
    await chain.provider.send("hardhat_setCode", [address, code]);
    const contract = attach(abi, address, await rig.impersonate(OPERATOR));
    await contract.listen(token.address, answer);
    return new Listener(rig, contract, await chain.provider.getBlockNumber());
  }

  async setRefusing(refusing: boolean): Promise<void> {
    await this.#contract.setRefusing(refusing);
  }

  async calls(): Promise<HeardCall[]> {
    const filter = { address: this.address, fromBlock: this.#fromBlock, toBlock: "latest" };
    const logs = await this.#rig.chain.provider.getLogs(filter);
    return logs.map((log) => {
      const [, data, held] = this.#contract.interface.decodeEventLog("Told", log.data, log.topics);
      return { data: data as Hex, held: held as bigint };
    });
  }
}
