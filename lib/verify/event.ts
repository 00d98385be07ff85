// Reads single fields of a log by their offsets. ethers decodes whole events, at many times the cost.
import { EventFragment, id as hashText, keccak256, type ParamType } from "ethers";
import { show, ZeremInputError } from "../base/errors.ts";
import type { ChainLog } from "./node.ts";

/** One field of an event. */
export interface Field {
  /** Its Solidity type. A range of bytes has the type "slice". */
  readonly type: string;
  /** The value as one word in hex. For a string or bytes, that is its hash, as in a topic. Throws if the log is too short. */
  read(log: ChainLog): string;
  /** The value in hex, at its own length. */
  bytes(log: ChainLog): string;
}

/** Lengths and offsets are counted in hex digits. */
const WORD = 64;
const PATH = /^([\w$]+(?:\.[\w$]+)*)(?:\[(\d{1,6}):(\d{1,6})\])?$/;

/** Finds where a value begins in a log's data. */
type Locate = (data: string) => number;

export function parseEvent(text: unknown, name: string): EventFragment {
  const wanted = `${name} must be an event as in Solidity, such as "Sent(uint256 indexed id, address to, uint256 amount)"`;
  if (typeof text !== "string" || text.length > 2_000) throw new ZeremInputError(wanted);

  let event: EventFragment;
  try {
    event = EventFragment.from(text.trim().replace(/;$/, ""));
  } catch {
    throw new ZeremInputError(wanted);
  }
  if (event.anonymous) throw new ZeremInputError(wanted);
  if (event.inputs.filter(({ indexed }) => indexed).length > 3) {
    throw new ZeremInputError(`${name} has more than three indexed fields`);
  }
  return event;
}

/** @param path A field such as "to", a member such as "message.to", or a range of bytes such as "packet[81:113]". */
export function findField(event: EventFragment, path: unknown, name: string): Field {
  const [, dotted, start, end] = (typeof path === "string" ? PATH.exec(path) : null) ?? [];
  if (dotted === undefined) throw new ZeremInputError(`${name} must be the name of a field of the event`);

  const { type, word, bytes } = findValue(event, dotted, name);
  if (start === undefined) {
    return { type, bytes, read: (log) => (word ? word(log) : keccak256(`0x${bytes(log)}`).slice(2)) };
  }

  const length = 2 * (Number(end) - Number(start));
  if (!type.startsWith("bytes") || length <= 0 || length > WORD) {
    throw new ZeremInputError(`${name} must take 1 to 32 bytes out of a field of bytes`);
  }
  if (type === "bytes" && word) throw new ZeremInputError(`${name} takes bytes out of a field that is only a hash`);
  const slice = (log: ChainLog): string => cut(bytes(log), 2 * Number(start), length);
  return { type: "slice", bytes: slice, read: (log) => slice(log).padStart(WORD, "0") };
}

/** What `field.read` gives for a value that a rule names. */
export function toWord({ type }: Field, value: unknown, name: string): string {
  const text =
    ["string", "bigint", "boolean"].includes(typeof value) || Number.isSafeInteger(value) ? String(value) : "";
  if (type === "string" && typeof value === "string") return hashText(value).slice(2);
  if (type === "bytes" && /^0x([\da-f]{2})*$/i.test(text)) return keccak256(text).slice(2);
  if (type === "bool" && /^(true|false)$/.test(text)) return (text === "true" ? "1" : "0").padStart(WORD, "0");

  const isShortBytes = /^bytes\d+$/.test(type) && type !== "bytes32";
  if (isShortBytes && /^0x[\da-f]+$/i.test(text) && text.length === 2 + 2 * Number(type.slice(5))) {
    return text.slice(2).toLowerCase().padEnd(WORD, "0");
  }
  if (/^(u?int\d+|address|bytes32|slice)$/.test(type) && /^(-?\d{1,78}|0x[\da-f]{1,64})$/i.test(text)) {
    return BigInt.asUintN(256, BigInt(text)).toString(16).padStart(WORD, "0");
  }
  throw new ZeremInputError(`${name} must be a value of the type ${type}; put a large number in quotes`);
}

/** @returns `word` unless the value has a length of its own. `bytes` gives the value either way. */
function findValue(
  event: EventFragment,
  path: string,
  name: string,
): { type: string; word?: (log: ChainLog) => string; bytes: (log: ChainLog) => string } {
  const indexed = event.inputs.filter((input) => input.indexed);
  const place = indexed.findIndex((input) => input.name === path);
  if (place >= 0) {
    const word = (log: ChainLog): string => cut(log.topics[place + 1] ?? "", 2, WORD);
    return { type: (indexed[place] as ParamType).type, word, bytes: word };
  }

  let members: readonly ParamType[] = event.inputs.filter((input) => !input.indexed);
  let locate: Locate = () => 2;
  let type = "";
  for (const part of path.split(".")) {
    const index = members.findIndex((member) => member.name === part);
    const member = members[index];
    if (!member) {
      const names = event.inputs.map((input) => input.name || "one with no name").join(", ");
      throw new ZeremInputError(`${name}: the event has no field ${show(path)}; it has ${names}`);
    }
    locate = locateMember(locate, members.slice(0, index), member);
    members = member.components ?? [];
    type = member.type;
  }
  if (/^tuple|\]$/.test(type)) throw new ZeremInputError(`${name} must name one value, not a list or a struct`);

  if (type === "string" || type === "bytes") {
    return { type, bytes: ({ data }) => cut(data, locate(data) + WORD, readLength(data, locate(data))) };
  }
  const word = ({ data }: ChainLog): string => cut(data, locate(data), WORD);
  return { type, word, bytes: word };
}

function locateMember(parent: Locate, before: readonly ParamType[], member: ParamType): Locate {
  const offset = before.reduce((total, each) => total + headLength(each), 0);
  if (!isDynamic(member)) return (data) => parent(data) + offset;
  return (data) => parent(data) + readLength(data, parent(data) + offset);
}

function isDynamic(type: ParamType): boolean {
  if (type.isArray()) return type.arrayLength < 0 || isDynamic(type.arrayChildren);
  return type.isTuple() ? type.components.some(isDynamic) : type.type === "string" || type.type === "bytes";
}

function headLength(type: ParamType): number {
  if (isDynamic(type)) return WORD;
  if (type.isArray()) return type.arrayLength * headLength(type.arrayChildren);
  return type.isTuple() ? type.components.reduce((total, each) => total + headLength(each), 0) : WORD;
}

function readLength(data: string, at: number): number {
  return 2 * parseInt(cut(data, at, WORD), 16);
}

function cut(hex: string, at: number, length: number): string {
  if (!(at + length <= hex.length)) throw new RangeError("the log is too short");
  return hex.slice(at, at + length);
}
