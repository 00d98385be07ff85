// Reads a protocol's deposit or payout event, as one part of a rule describes it.
import type { EventFragment } from "ethers";
import { ZeremInputError } from "../base/errors.ts";
import { NodeError } from "../rpc/faults.ts";
import { findField, parseEvent, toWord, type Field } from "./event.ts";
import { shared } from "./hex.ts";
import { readAddresses, readObject } from "./input.ts";
import type { ChainLog } from "./node.ts";
import type { Reader, Transfer } from "./reader.ts";

export type Filter = (log: ChainLog) => boolean;

const ACCOUNT = /^(address|bytes32|uint160|uint256|slice)$/;
const AMOUNT = /^(uint\d+|slice)$/;

export class TransferEvent implements Reader {
  readonly addresses: readonly string[];
  readonly topics: readonly string[];
  readonly #name: string;
  readonly #event: EventFragment;
  readonly #topicCount: number;
  readonly #passes: Filter;
  readonly #id: readonly Field[];
  readonly #token: Field | undefined;
  readonly #to: Field;
  readonly #amount: Field;
  readonly #claimant: Field | undefined;

  constructor(part: Record<string, unknown>, name: string) {
    this.#name = name;
    this.addresses = readAddresses(part.address, `${name}.address`);
    const event = (this.#event = parseEvent(part.event, `${name}.event`));
    this.topics = [event.topicHash];
    this.#topicCount = 1 + event.inputs.filter(({ indexed }) => indexed).length;
    this.#passes = this.filter(part.where, `${name}.where`);

    const fields = readObject(part.fields ?? {}, `${name}.fields`, ["id", "token", "to", "amount", "claimant"]);
    const find = (role: string, types: RegExp): Field => {
      const field = findField(event, fields[role] ?? role, `${name}.fields.${role}`);
      if (types.test(field.type)) return field;
      throw new ZeremInputError(`${name}.fields.${role} cannot be read from a field of the type ${field.type}`);
    };
    const idPaths = [fields.id ?? "id"].flat();
    if (idPaths.length === 0) throw new ZeremInputError(`${name}.fields.id must name at least one field`);
    if (part.token !== undefined && (part.tokens ?? fields.token) !== undefined) {
      throw new ZeremInputError(`${name}.token fixes the token, so leave out tokens and fields.token`);
    }
    const hasClaimant = fields.claimant !== undefined || event.inputs.some((input) => input.name === "claimant");

    this.#id = idPaths.map((path) => findField(event, path, `${name}.fields.id`));
    this.#token = part.token === undefined ? find("token", ACCOUNT) : undefined;
    this.#to = find("to", ACCOUNT);
    this.#amount = find("amount", AMOUNT);
    this.#claimant = hasClaimant ? find("claimant", ACCOUNT) : undefined;
  }

  /** The event, in one spelling. */
  get text(): string {
    return this.#event.format("full");
  }

  /** How many fields the id is made of. */
  get idLength(): number {
    return this.#id.length;
  }

  /** Makes a test of this event's logs out of a rule's `where`. */
  filter(where: unknown, name: string): Filter {
    const tests = Object.entries(readObject(where ?? {}, name)).map(([path, values]) => {
      const field = findField(this.#event, path, name);
      const words = [values].flat().map((value) => toWord(field, value, `${name}.${path}`));
      if (words.length === 0) throw new ZeremInputError(`${name}.${path} must not be an empty list`);
      return (log: ChainLog) => unlessTooShort(() => words.includes(field.read(log))) ?? false;
    });
    return (log) => tests.every((test) => test(log));
  }

  read(log: ChainLog): Transfer | undefined {
    if (log.topics[0] !== this.topics[0] || !this.addresses.includes(log.address)) return undefined;
    // To pass over such a log would make every honest payout look forged.
    if (log.topics.length !== this.#topicCount) {
      throw new NodeError(`a log in block ${log.blockNumber} has other indexed fields than ${this.#name}.event`);
    }
    if (!this.#passes(log)) return undefined;

    // Users choose the bytes of a message, so a short one must not stop the reading.
    return unlessTooShort(() => ({
      id: this.#id.map((field) => BigInt(`0x${field.read(log)}`).toString(16)).join("-"),
      token: this.#token ? toAccount(this.#token.read(log)) : "",
      to: toAccount(this.#to.read(log)),
      amount: BigInt(`0x${this.#amount.read(log)}`),
      claimant: this.#claimant ? toAccount(this.#claimant.read(log)) : "",
    }));
  }
}

/** A word of 64 hex digits as an address, if it is one. */
export function toAccount(word: string): string {
  return shared(`0x${word.startsWith("000000000000000000000000") ? word.slice(24) : word}`);
}

export function unlessTooShort<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
