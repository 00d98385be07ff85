import { SenderReader } from "../../generated/readers.ts";
import { ask, Batcher, checkProgress, type Reading } from "./source.ts";

interface Answer {
  readonly changeCount: bigint;
  readonly senders: readonly string[];
  readonly changed: readonly string[];
}

const CHANGES_PER_CALL = 200;

const known = new WeakMap<Reading, string[]>();

/** Every account that is a sender or has been one. A sender leaves only by a change, so this needs no logs. */
export async function readEverySender(reading: Reading): Promise<string[]> {
  const senders = known.get(reading) ?? (await askSenders(reading));
  known.set(reading, senders);
  return senders;
}

async function askSenders(reading: Reading): Promise<string[]> {
  const batcher = new Batcher(reading, CHANGES_PER_CALL);
  const found = new Set<string>();
  for (let done = 0, count = Infinity; done < count;) {
    const { changeCount, senders, changed } = await batcher.next(count - done, async (size) => {
      const answer = await ask<Answer>(reading, SenderReader, reading.zerem, done, size);
      if (answer.changeCount > 0n) checkProgress(answer.changed.length, size);
      return answer;
    });
    for (const account of [...senders, ...changed]) if (BigInt(account) !== 0n) found.add(account);
    done += changed.length;
    count = Number(changeCount);
  }
  return [...found];
}
