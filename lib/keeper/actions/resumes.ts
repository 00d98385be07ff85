import { within } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import { decodeEvents, topicsOf } from "../../client/reading/events.ts";
import { readHeader, type Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";

export interface Blocks {
  readonly first: number;
  readonly last: number;
  /** A time before which there is no need to look. */
  readonly since?: bigint;
}

/** A needless halt is a nuisance, and a late one is a loss. */
export const RESUME_PATIENCE_MS = 600;

/**
 * The block of the token's latest resume among those that the scan has not reached. Undefined if there is none, or if
 * the node is slow to tell or cannot.
 */
export async function findResume(context: WatchContext, token: string, blocks: Blocks): Promise<Head | undefined> {
  if (blocks.first > blocks.last) return undefined;

  const ended = new AbortController();
  try {
    const searching = search(context, token, blocks, ended.signal).then((resume) => ({ resume }));
    const found = await within(context.clock, RESUME_PATIENCE_MS, searching);
    if (!found) throw new Error("the node is slow to tell");
    return found.resume;
  } catch (error) {
    context.log(`cannot tell whether ${token} was resumed, so the halt goes ahead: ${messageOf(error)}`);
    return undefined;
  } finally {
    ended.abort();
  }
}

async function search(
  { deployment: { contract, provider }, pager }: WatchContext,
  token: string,
  { first, last, since }: Blocks,
  signal: AbortSignal,
): Promise<Head | undefined> {
  const topics = topicsOf(contract, ["Resumed", "ResumedAll"]);
  for (let next = last; next >= first && !signal.aborted;) {
    const page = await pager.readBack(first, next, topics);
    const resume = decodeEvents(contract, page.logs).findLast(
      ({ name, args }) => name !== "Resumed" || args.token === token,
    );
    if (resume) return readHeader(provider, resume.blockNumber);
    if (since !== undefined && (await readHeader(provider, page.fromBlock)).time < since) break;
    next = page.fromBlock - 1;
  }
  return undefined;
}
