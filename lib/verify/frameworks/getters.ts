// Asks a contract what a rule leaves out.
import { id as hashText, toBeHex, type Provider } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import { isExecutionFailure } from "../../rpc/faults.ts";
import { toAccount } from "../transfer.ts";

export class Getters {
  readonly address: string;
  readonly #provider: Provider;
  readonly #complaint: string;

  /** @param complaint What it means if the contract lacks a function. */
  constructor(provider: Provider, address: string, complaint: string) {
    this.address = address;
    this.#provider = provider;
    this.#complaint = complaint;
  }

  /** Those of a contract that this one names. */
  at(address: string): Getters {
    return new Getters(this.#provider, address, this.#complaint);
  }

  async number(signature: string): Promise<bigint> {
    return BigInt(`0x${await this.#word(signature)}`);
  }

  /** For a number that amounts are scaled by. */
  async factor(signature: string): Promise<bigint> {
    const factor = await this.number(signature);
    if (factor === 0n) throw new ZeremInputError(`${this.#complaint}: its ${signature} is 0`);
    return factor;
  }

  async account(signature: string, argument?: bigint): Promise<string> {
    return toAccount(await this.#word(signature, argument));
  }

  async #word(signature: string, argument?: bigint): Promise<string> {
    const data = hashText(signature).slice(0, 10) + (argument === undefined ? "" : toBeHex(argument, 32).slice(2));
    const isAddress = this.address.length === 42;
    const answer = await (isAddress ? this.#provider.call({ to: this.address, data }) : Promise.resolve("0x")).catch(
      (error: unknown) => (isExecutionFailure(error) ? "0x" : Promise.reject(error as Error)),
    );
    if (answer.length < 66) throw new ZeremInputError(`${this.#complaint}: ${this.address} has no ${signature}`);
    return answer.slice(2, 66).toLowerCase();
  }
}
