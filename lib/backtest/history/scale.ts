// Checks on a whole column, for numbers that read well and mean something else.
import { show, ZeremInputError } from "../../base/errors.ts";
import { max } from "../../base/integers.ts";
import { displayAmount, formatTime } from "../../base/units.ts";
import type { AmountReader } from "./amounts.ts";
import type { Layout } from "./layout.ts";
import { CellError, type KnownToken, type Transfer } from "./types.ts";

/** The first block of any chain is younger. */
const YEAR_2009 = 1_230_768_000n;
/** A made-up history may count its seconds from about 0. */
const LATEST_MADE_UP_START = 100_000n;
const BLOCK_NAMES = /block(no|num|height)|^(block|height|slot|nonce)$/;

export function checkTimes(first: Transfer, layout: Layout): void {
  const isBlocks = BLOCK_NAMES.test(layout.names[layout.time] ?? "");
  const isTooEarly =
    first.time >= LATEST_MADE_UP_START && first.time < YEAR_2009 && layout.options.dateFormat !== "unix";
  if (!isBlocks && !isTooEarly) return;

  throw new ZeremInputError(
    `the column ${show(layout.header[layout.time])} begins at ${formatTime(first.time).slice(0, 10)}, so these are not times. ` +
      (isBlocks ? "" : "Pass --date-format unix if they are. ") +
      'Choose another with --time-column, or get a file with times from "zerem history"',
  );
}

/** Returns notes on whether amounts are tokens or raw units. */
export function checkScale(readers: readonly [KnownToken, AmountReader][], layout: Layout): string[] {
  if (layout.rawSource !== undefined) return [`took amounts for raw units, as ${layout.rawSource} writes them`];
  if (layout.options.raw === false || readers.some(([, { wholes }]) => !wholes)) return [];

  // Spam comes in huge round numbers, so where there are prices, only the tokens that have one are judged.
  const priced = readers.filter(([{ price }]) => price);
  const notes = (priced.length > 0 ? priced : readers).map(([known, { wholes }]) => checkWholes(wholes, known, layout));
  return notes.filter((note) => note !== undefined).slice(0, 1);
}

/** Throws if whole numbers that were read as tokens are probably raw units, and returns a note if they could be. */
function checkWholes(amounts: bigint[] = [], { decimals, assumed }: KnownToken, layout: Layout): string | undefined {
  if (decimals === 0 || amounts.length === 0) return undefined;
  const advice = "pass --raw, or --no-raw if they are tokens";
  if (layout.hintsRaw !== undefined)
    throw new CellError(`in a table like this, whole amounts are often raw units; ${advice}`);

  const tokens = (exponent: number): bigint => 10n ** BigInt(exponent + decimals);
  const largest = amounts.reduce(max);
  const shown = displayAmount(largest / tokens(0), 0);
  // A million for USDC, and 10^12 for ether. Few histories in tokens have half their rows above it.
  const exponent = assumed ? 6 : Math.max(6, Math.round((2 * Math.min(decimals, 18)) / 3));
  const bar = tokens(exponent);
  if (2 * amounts.filter((amount) => amount >= bar).length > amounts.length || largest >= tokens(exponent + 3)) {
    throw new CellError(`the amounts are all whole numbers, up to ${shown}, and look like raw units; ${advice}`);
  }
  if (largest < tokens(Math.min(decimals, exponent))) return undefined;
  return `took whole numbers of up to ${shown} for whole tokens; pass --raw if they are raw units`;
}
