import type { Log } from "ethers";
import { unlessNodeFault } from "../../rpc/faults.ts";
import type { LogPager } from "../../rpc/logs.ts";

const MOST_PAGES = 20;

/** The newest log of these blocks. It is "unknown" if the node does not tell in a few requests. */
export async function findNewestLog(
  pager: LogPager,
  firstBlock: number,
  lastBlock: number,
  topics?: readonly string[],
): Promise<Log | "none" | "unknown"> {
  for (let last = lastBlock, pages = 0; last >= firstBlock; pages++) {
    const page = pages < MOST_PAGES && (await pager.readBack(firstBlock, last, topics).catch(unlessNodeFault));
    if (!page) return "unknown";
    const log = page.logs.at(-1);
    if (log) return log;
    last = page.fromBlock - 1;
  }
  return "none";
}
