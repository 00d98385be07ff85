// Files for a Safe's Transaction Builder. None is ever replaced or deleted.
import { existsSync } from "node:fs";
import { readdir, readFile, rename, stat, writeFile } from "node:fs/promises";
import { basename, dirname, extname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { id as hashText } from "ethers";
import { printable, ZeremInputError } from "../../base/errors.ts";
import { toSafeBatch, type SafeBatch } from "../../client/actions/safe.ts";
import type { Call } from "../../client/actions/types.ts";
import type { Io } from "./io.ts";
import { printWarnings } from "./warnings.ts";

/** The files of one command. */
export interface SafeJob {
  readonly chainId: bigint;
  /** The command's words, such as "ruling confirm". */
  readonly command: string;
  /** What it was asked to do, as JSON. Two runs with the same are runs of one job. */
  readonly request: unknown;
  /** What the user can do about a file that is in the way, besides removing it. */
  readonly remedy: string;
}

/** What a file is to this run. A stale one is from an earlier run of the job, or was cut short as it was written. */
type Standing = "absent" | "current" | "stale" | "foreign";

/** How each of our files begins. */
const OPENING = '{\n  "version": "1.0",\n  "chainId": "';
/** None of ours is as large. */
const MOST_BYTES = 1024 * 1024;

export function checkUnused(files: readonly string[], remedy: string): void {
  const taken = files.find((file) => existsSync(file));
  if (taken !== undefined) throw new ZeremInputError(`${printable(taken)} exists already; remove it, or ${remedy}`);
}

/**
 * Gives each file its calls, and leaves none of an earlier run to be signed by mistake. Returns those that it wrote.
 * @param others Where else an earlier run may have written.
 */
export async function placeSafeFiles(
  io: Io,
  job: SafeJob,
  wanted: ReadonlyMap<string, readonly Call[]>,
  others: readonly string[],
): Promise<Set<string>> {
  // The checksum does not cover the name, which tells the signers what they have and a later run whose file it is.
  const name = `Zerem ${job.command} ${hashText(JSON.stringify([String(job.chainId), job.request])).slice(2, 10)}`;
  const batchOf = (calls: readonly Call[]): SafeBatch => {
    const batch = toSafeBatch(job.chainId, calls, io.clock);
    return { ...batch, meta: { ...batch.meta, name } };
  };
  const standings = new Map<string, Standing>();
  for (const file of new Set([...wanted.keys(), ...others])) {
    const calls = wanted.get(file);
    standings.set(file, await standingOf(file, name, calls && batchOf(calls)));
  }
  const filesThatAre = (standing: Standing): string[] =>
    [...standings.keys()].filter((file) => standings.get(file) === standing);

  const foreign = filesThatAre("foreign");
  const inTheWay = foreign.filter((file) => wanted.has(file));
  checkUnused(inTheWay, job.remedy);
  const strays = foreign.map(
    (file) => `${printable(file)} is not from this command; do not take it for one of its files`,
  );
  printWarnings(io, strays);
  for (const file of filesThatAre("stale")) await setAside(io, file);

  const due = [...wanted].filter(([file]) => standings.get(file) !== "current");
  for (const [file, calls] of due)
    await writeFile(file, `${JSON.stringify(batchOf(calls), null, 2)}\n`, { flag: "wx" });
  return new Set(due.map(([file]) => file));
}

/** Writes a file for each transaction: FILE.json, FILE-2.json and so on. Returns their names, and the lines to print. */
export async function placeSeries(
  io: Io,
  job: Omit<SafeJob, "remedy">,
  first: string,
  transactions: readonly (readonly Call[])[],
): Promise<{ files: string[]; lines: string[] }> {
  const extension = extname(first);
  const stem = first.slice(0, first.length - extension.length);
  const fileAt = (place: number): string => (place === 1 ? first : `${stem}-${place}${extension}`);
  const wanted = new Map(transactions.map((calls, index) => [fileAt(index + 1), calls]));
  const neighbours = await readdir(dirname(first)).catch(() => []);
  const numbered = neighbours.flatMap((name) => {
    const [, place] = /-(\d+)$/.exec(basename(name, extension)) ?? [];
    return place !== undefined && basename(fileAt(Number(place))) === name ? [fileAt(Number(place))] : [];
  });

  const written = await placeSafeFiles(io, { ...job, remedy: "choose another name" }, wanted, [first, ...numbered]);
  const files = [...wanted.keys()];
  return { files, lines: files.map((file) => describePlaced(file, written)) };
}

export function describePlaced(file: string, written: ReadonlySet<string>): string {
  return `${written.has(file) ? "Wrote" : "Up to date:"} ${printable(file)}`;
}

async function standingOf(file: string, name: string, wanted: SafeBatch | undefined): Promise<Standing> {
  const stats = await stat(file).catch(() => undefined);
  if (!stats) return "absent";
  if (!stats.isFile() || stats.size > MOST_BYTES) return "foreign";

  const text = await readFile(file, "utf8");
  let found: Partial<SafeBatch> | null;
  try {
    found = JSON.parse(text) as Partial<SafeBatch> | null;
  } catch {
    return text.startsWith(OPENING) || OPENING.startsWith(text) ? "stale" : "foreign";
  }
  if (wanted && found?.chainId === wanted.chainId && isDeepStrictEqual(found.transactions, wanted.transactions))
    return "current";
  return found?.meta?.name === name ? "stale" : "foreign";
}

async function setAside(io: Io, file: string): Promise<void> {
  let target = `${file}.stale`;
  for (let count = 2; existsSync(target); count++) target = `${file}.stale${count}`;
  await rename(file, target);
  printWarnings(io, [
    `${printable(file)} was out of date, and is now ${printable(target)}. If it waits in the Safe's queue, reject it`,
  ]);
}
