import { createHash } from "node:crypto";
import { open, readFile, rename, stat } from "node:fs/promises";
import { messageOf, printable, show, ZeremError, ZeremInputError } from "../../base/errors.ts";
import type { Retry } from "../actions/retry.ts";
import type { DeliveryState } from "../alerts/delivery/state.ts";
import type { VerifyingState } from "../verdicts/state.ts";

/** A block that was read, by which a reorg is noticed. */
export interface Mark {
  number: number;
  hash: string;
  /** Present if the block had events, all of which have been handled: the ids of its first and last lock, if any. */
  locks?: [] | [string, string];
  /** The first and last lock that were read from this block's state, since the logs lacked them. */
  recovered?: [string, string];
  /** When it was first seen as the newest block, in milliseconds by the watcher's clock. */
  seenAt?: number;
}

export interface ScanState {
  fromBlock: number;
  /** Every block up to this one has been read. */
  cursor: number;
  /** Every block up to this one has been read when it was no longer new. A file may lack it. */
  settled: number;
  /** Every block after this one that had events has a mark. A file may lack it. */
  horizon: number;
  /** The blocks up to this one are from before the watcher's time. */
  pastThrough?: number;
  /** The time of that block, for a lock that is read from state and so has no block. */
  pastTime?: number;
  /** Null if the watcher began after deployment and has seen no lock or count yet. */
  lastLockId: string | null;
  /** The last lock that was read from state. The log of any lock up to it is no news. */
  recoveredThrough?: string;
  marks: Mark[];
}

/** A lock that is not finished. Empty for most. Its own attempts are those to pay it, or to deliver its parcel. */
export interface OpenLock extends Retry {
  /** Whether its hold's end has been announced. */
  warned?: true;
  /** How often the keeper's payout went through and left something behind. */
  payouts?: number;
  /** How often the delivery of its parcel was mined and reverted. */
  reverts?: number;
  /** Whether a failure of that delivery has been announced. */
  failed?: true;
  vouching?: Retry;
  releasing?: Retry;
  /** Whether it has been announced that it has a quorum, though it is unverified. */
  warnedOfRelease?: true;
}

export interface ForgedPayout {
  key: string;
  /** For a payout of another deployment: the newest block here when it was heard of. */
  block: number;
  /** The name of that deployment. */
  on?: string;
}

export interface HaltState {
  /** What was locked in each recent block. */
  locked: { block: number; time: number; amount: string }[];
  /** For the halt of all tokens: forged payouts that no resume has answered for. */
  forged?: ForgedPayout[];
  /** The block in which the limit was reached, until the token is halted. */
  dueSince?: number;
  /** The last block at which the token was seen halted while a halt was due. */
  seenHalted?: { block: number; hash: string };
  /** The token was resumed after this block, so locks up to it count no more. */
  cleared?: { block: number; time: number };
}

/** What the contract's state said at one block. Whatever differs later needs an event to explain it. */
export interface Baseline {
  block: number;
  hash: string;
  facts: Record<string, string>;
  /** The last block with an event of each name. */
  events: Record<string, number>;
  /** When a difference was first found that no event explains, in milliseconds. */
  doubtedAt?: number;
}

/** All that the watcher remembers. It is the state file's format, so any but a new optional field needs a new `version`. */
export interface WatchState extends DeliveryState {
  version: 1;
  chainId: string;
  address: string;
  scan: ScanState;
  /** Every lock below this id is finished or in `openLocks`. */
  nextLockId: string;
  openLocks: Record<string, OpenLock>;
  /** Absent from the file of an earlier release, which took a lock for finished once it had paid into its parcel. */
  knowsParcels?: true;
  /** Budgets that were spent since they were last looked at, or are known to be low: by token, or "shared". */
  budgets: Record<string, "spent" | "low">;
  halts: Record<string, HaltState>;
  /** The hashes of the watcher's latest transactions. */
  sent: string[];
  baseline?: Baseline;
  /** Each replaceable sender's replacer, as last seen. */
  replacers?: Record<string, string>;
  verifying?: VerifyingState;
  /** The incident of each other deployment that this one halts with, by chain and address. */
  heard?: Record<string, ForgedPayout>;
}

export function newState(
  chainId: bigint,
  address: string,
  fromBlock: number,
  lastLockId: bigint | undefined,
): WatchState {
  const cursor = fromBlock - 1;
  return {
    version: 1,
    chainId: String(chainId),
    address,
    scan: {
      fromBlock,
      cursor,
      settled: cursor,
      horizon: cursor,
      lastLockId: lastLockId?.toString() ?? null,
      marks: [],
    },
    nextLockId: "1",
    openLocks: {},
    budgets: {},
    halts: {},
    sent: [],
    undelivered: [],
    outbox: { lines: [], sending: null },
  };
}

/** A file with no horizon has the marks of this many blocks. */
const BLOCKS_MARKED = 256;
const MAX_FILE_BYTES = 256 * 1024 * 1024;

/** Keeps the state in a file that is always whole, whenever the process dies. */
export class StateFile {
  readonly #path: string;
  #savedHash = "";
  #saving: Promise<unknown> = Promise.resolve();

  constructor(path: string) {
    this.#path = path;
  }

  /** The saved state, or undefined if there is no file yet. Refuses a file that is not this deployment's. */
  async load(chainId: bigint, address: string): Promise<WatchState | undefined> {
    const refuse = (problem: string): Error =>
      new ZeremInputError(`the state file ${printable(this.#path)} ${problem}`);
    let state: Partial<WatchState> | null;
    try {
      if ((await stat(this.#path)).size > MAX_FILE_BYTES) throw new Error("it is over 256 MiB");
      const text = (await readFile(this.#path, "utf8")).trim();
      if (text === "") return undefined; // As `mktemp` or `touch` leave it. A save is never empty.
      state = JSON.parse(text) as Partial<WatchState> | null;
    } catch (error) {
      if ((error as { code?: string }).code === "ENOENT") return undefined;
      // A parser's message quotes the file, which may be a key or a .env named by mistake.
      throw refuse(
        `cannot be read (${error instanceof SyntaxError ? "it is not JSON" : messageOf(error)}); name another, or remove it to start again`,
      );
    }

    if (typeof state?.version === "number" && state.version > 1 && "scan" in state) {
      throw refuse(`is version ${show(state.version)}, and this release reads only 1; upgrade zerem`);
    }
    if (typeof state?.scan?.cursor === "number") {
      state.scan.horizon ??= state.scan.cursor - BLOCKS_MARKED;
      state.scan.settled ??= state.scan.horizon;
    }
    if (!hasShape(state, newState(0n, "", 0, undefined)))
      throw refuse("is not a watcher's; name another, or remove it to start again");
    if (state.chainId !== String(chainId) || state.address !== address) {
      throw refuse(
        `is for ${show(state.address)} on chain ${show(state.chainId)}, not ${address} on chain ${chainId}; name another`,
      );
    }
    return state;
  }

  /** Saves one at a time, and not at all if nothing has changed. */
  save(state: WatchState): Promise<void> {
    const text = JSON.stringify(state);
    const saving = this.#saving.then(() => this.#write(text));
    this.#saving = saving.catch(() => undefined);
    return saving;
  }

  async #write(text: string): Promise<void> {
    const hash = createHash("sha256").update(text).digest("hex");
    if (hash === this.#savedHash) return;
    try {
      const file = await open(`${this.#path}.tmp`, "w");
      await file
        .writeFile(text)
        .then(() => file.sync())
        .finally(() => file.close());
      await rename(`${this.#path}.tmp`, this.#path);
      this.#savedHash = hash;
    } catch (cause) {
      throw new ZeremError(`cannot write the state file: ${messageOf(cause)}`, { cause });
    }
  }
}

/** Whether `value` has each field of `model`, with the same type. A null in the model allows anything. */
function hasShape<T>(value: unknown, model: T): value is T {
  if (model === null) return value !== undefined;
  if (typeof value !== typeof model || value === null || Array.isArray(value) !== Array.isArray(model)) return false;
  return (
    typeof model !== "object" ||
    Object.entries(model).every(([key, field]) => hasShape((value as Record<string, unknown>)[key], field))
  );
}
