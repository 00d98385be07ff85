// Ids of locks, rulings and changes, as the commands read and print them.
import { show, ZeremInputError } from "../../base/errors.ts";
import type { Lock } from "../../client/reading/locks.ts";

export type Range = readonly [first: bigint, last: bigint];

export const idsOf = (locks: readonly Lock[]): bigint[] => locks.map(({ lockId }) => lockId);

export const countOf = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Names every one of these ids, in ranges that `--except` takes: "locks 4,7-250". */
export function formatIds(ids: readonly bigint[], noun: string = "lock"): string {
  const ranges: [bigint, bigint][] = [];
  for (const id of ids) {
    const range = ranges.at(-1);
    if (range?.[1] === id - 1n) range[1] = id;
    else ranges.push([id, id]);
  }
  const texts = ranges.map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`));
  return `${noun}${ids.length === 1 ? "" : "s"} ${texts.join(",")}`;
}

/** Rulings or changes, which are named by id or in a short range. Each comes once. */
export function parseIds(texts: readonly string[]): bigint[] {
  const ids = parseRanges(texts).flatMap(([first, last]) => {
    if (last - first >= 1_000n) throw new ZeremInputError(`the range ${first}-${last} has over 1000 ids`);
    return Array.from({ length: Number(last - first) + 1 }, (_, index) => first + BigInt(index));
  });
  return [...new Set(ids)];
}

export function parseRanges(texts: readonly string[]): Range[] {
  return texts
    .flatMap((text) => text.split(","))
    .map((text) => {
      const [, first, last = first] = /^(\d{1,20})(?:-(\d{1,20}))?$/.exec(text.trim()) ?? [];
      if (first !== undefined && last !== undefined && BigInt(first) <= BigInt(last))
        return [BigInt(first), BigInt(last)];
      throw new ZeremInputError(`${show(text)} is not an id or a rising range such as 7-250`);
    });
}
