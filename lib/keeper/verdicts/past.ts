// A new verifier reads a deployment's whole past. An incident that is over is told, and neither pages nor halts.
import { DAY } from "../../client/config/bounds.ts";
import type { Deployment } from "../../client/deployment.ts";
import { iterateEvents } from "../../client/reading/events.ts";
import { readLocks, type Lock } from "../../client/reading/locks.ts";
import { readHead, type Head } from "../../rpc/chain.ts";
import type { News } from "./state.ts";

export interface Aftermath {
  readonly isOver: boolean;
  /** Whether a person has resumed its token since. */
  readonly wasResumed: boolean;
}

/** The last block in which a person lifted a hold: by token, by lock id, or under "all". */
type Lifts = ReadonlyMap<string, number>;

/** What has become of each of these payouts. */
export async function reviewPast(deployment: Deployment, past: readonly News[]): Promise<Map<News, Aftermath>> {
  if (past.length === 0) return new Map();
  const head = await readHead(deployment.provider);
  const lockIds = past.flatMap(({ lockId }) => (lockId === undefined ? [] : BigInt(lockId)));
  const locks = new Map((await readLocks(deployment, lockIds, head.blockTag)).map((lock) => [`${lock.lockId}`, lock]));

  const live = past.filter((news) => {
    const lock = locks.get(news.lockId ?? "");
    return lock ? isAtLarge(lock, head) : head.time - BigInt(news.time) < DAY;
  });
  const lifts = await readLifts(deployment, live, head);

  const aftermaths = new Map(past.map((news) => [news, { isOver: true, wasResumed: false }]));
  for (const news of live) {
    const { token, lockId, blockNumber } = news;
    const wasResumed = ["all", token].some((subject) => (lifts.get(subject) ?? -1) > blockNumber);
    // A lock that was overlooked at the resume can still be saved. One that was left to unlock is taken to be let go.
    const isLoose = lockId === undefined || locks.get(lockId)?.status === "unlocked";
    const wasUnfrozen = lockId !== undefined && lifts.has(lockId);
    aftermaths.set(news, { isOver: wasUnfrozen || (isLoose && wasResumed), wasResumed });
  }
  return aftermaths;
}

/** Whether nobody has dealt with the lock, and a freeze would still come in time. */
function isAtLarge({ status, released, holdDeadline }: Lock, { time }: Head): boolean {
  return !released && time < holdDeadline && !["frozen", "paid", "liquidated"].includes(status);
}

async function readLifts(deployment: Deployment, payouts: readonly News[], head: Head): Promise<Lifts> {
  const lifts = new Map<string, number>();
  if (payouts.length === 0) return lifts;

  const names = ["Resumed", "ResumedAll", "LockUnfrozen"] as const;
  const fromBlock = Math.min(...payouts.map(({ blockNumber }) => blockNumber));
  for await (const event of iterateEvents(deployment, { names, fromBlock, toBlock: head.blockTag })) {
    const { name, args, blockNumber } = event;
    if (name === "ResumedAll") lifts.set("all", blockNumber);
    if (name === "Resumed") lifts.set(args.token, blockNumber);
    if (name === "LockUnfrozen") lifts.set(String(args.lockId), blockNumber);
  }
  return lifts;
}
