// Reads the events that this package knows by heart, as opposed to those that a rule names.
import { EventFragment } from "ethers";
import { findField, type Field } from "./event.ts";
import type { ChainLog } from "./node.ts";
import { toAccount, unlessTooShort } from "./transfer.ts";

/** The fields of one log, named as a rule names them. */
export interface Values {
  /** 64 hex digits. */
  word(path: string): string;
  number(path: string): bigint;
  account(path: string): string;
  /** All the hex digits of a field of bytes. */
  bytes(path: string): string;
}

export class KnownEvent {
  readonly topic: string;
  readonly #event: EventFragment;
  readonly #fields = new Map<string, Field>();

  constructor(text: string) {
    this.#event = EventFragment.from(text);
    this.topic = this.#event.topicHash;
  }

  /** Undefined unless the log is this event, whole, and of this contract. */
  of(log: ChainLog, emitter: string): Values | undefined {
    if (log.topics[0] !== this.topic || log.address !== emitter) return undefined;
    const values = this.values(log);
    const isWhole = unlessTooShort(() =>
      this.#event.inputs.map((input) => input.isTuple() || values.bytes(input.name)),
    );
    return isWhole && values;
  }

  /** These throw a RangeError if the log is too short. */
  values(log: ChainLog): Values {
    const word = (path: string): string => this.#field(path).read(log);
    const bytes = (path: string): string => this.#field(path).bytes(log);
    return { word, bytes, number: (path) => BigInt(`0x${word(path)}`), account: (path) => toAccount(word(path)) };
  }

  #field(path: string): Field {
    const field = this.#fields.get(path) ?? findField(this.#event, path, this.#event.name);
    this.#fields.set(path, field);
    return field;
  }
}
