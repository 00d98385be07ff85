// A new watcher reads a deployment's whole past. What is over is told, and wakes nobody.
import { DAY } from "../../client/config/bounds.ts";
import type { Deployment } from "../../client/deployment.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import { isHaltedItself } from "../../client/reading/halts.ts";
import { readLocks } from "../../client/reading/locks.ts";
import { readChange, readRuling } from "../../client/reading/state.ts";
import { readHeader, type Head } from "../../rpc/chain.ts";

/** Tells which events of one page of logs no longer matter. */
export class Past {
  readonly #deployment: Deployment;
  readonly #head: Head;
  readonly #events: readonly ZeremEvent[];
  #held: Promise<ReadonlySet<bigint>> | undefined;
  readonly #times = new Map<number, bigint>();

  constructor(deployment: Deployment, head: Head, events: readonly ZeremEvent[]) {
    this.#deployment = deployment;
    this.#head = head;
    this.#events = events;
  }

  /** An event that the node cannot tell about is not over. */
  isOver(event: ZeremEvent): Promise<boolean> {
    return this.#stillMatters(event).then(
      (matters) => !matters,
      () => false,
    );
  }

  async #stillMatters(event: ZeremEvent): Promise<boolean> {
    const deployment = this.#deployment;
    const { contract } = deployment;
    const { blockTag, time } = this.#head;
    const { name, args } = event;
    switch (name) {
      case "TransferLocked":
        return args.unlockEnd > time || (await (this.#held ??= this.#readHeld())).has(args.lockId);
      case "Halted": {
        const wasLifted = this.#after(event).some((next) => next.name === "Resumed" && next.args.token === args.token);
        return !wasLifted && isHaltedItself(deployment, args.token);
      }
      case "HaltedAll":
        return !this.#after(event).some((next) => next.name === "ResumedAll") && contract.isHaltedAll();
      case "OwnershipTransferStarted":
        return BigInt(args.newOwner) !== 0n && args.newOwner === (await contract.pendingOwner());
      case "ResolverTransferStarted":
        return BigInt(args.newResolver) !== 0n && args.newResolver === (await contract.pendingResolver());
      case "ChangeQueued":
        return (await readChange(deployment, args.changeId, blockTag)).status === "queued";
      case "RulingProposed":
      case "RulingConfirmed":
        return ["proposed", "confirmed"].includes((await readRuling(deployment, args.rulingId, blockTag)).status);
      default:
        return time - (await this.#timeOf(event.blockNumber)) < DAY;
    }
  }

  /** The locks of this page that a halt or a freeze still holds, though their schedules have ended. */
  async #readHeld(): Promise<ReadonlySet<bigint>> {
    const { blockTag, time } = this.#head;
    const ended = this.#events.flatMap(({ name, args }) =>
      name === "TransferLocked" && args.unlockEnd <= time ? [args.lockId] : [],
    );
    const locks = await readLocks(this.#deployment, ended, blockTag);
    return new Set(
      locks.filter(({ status }) => status === "frozen" || status === "halted").map(({ lockId }) => lockId),
    );
  }

  #after(event: ZeremEvent): ZeremEvent[] {
    return this.#events.slice(this.#events.indexOf(event) + 1);
  }

  async #timeOf(block: number): Promise<bigint> {
    const time = this.#times.get(block) ?? (await readHeader(this.#deployment.provider, block)).time;
    this.#times.set(block, time);
    return time;
  }
}
