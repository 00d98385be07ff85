import { writeFile } from "node:fs/promises";
import { readTokenHistory } from "../../backtest/history/read.ts";
import type { FileOptions } from "../../backtest/history/types.ts";
import { blankPrices } from "../../backtest/prices.ts";
import { messageOf, printable, ZeremInputError } from "../../base/errors.ts";

/** Writes a row for each token of a history, never over another file. Returns what the user is to do with it. */
export async function writeBlankPrices(path: string, history: string, options: FileOptions = {}): Promise<string> {
  const { tokens, deposited } = await readTokenHistory(history, [], options);
  await writeFile(path, blankPrices([...tokens, ...deposited]), { flag: "wx" }).catch((error: unknown) => {
    throw new ZeremInputError(`cannot write ${printable(path)}: ${messageOf(error)}`);
  });
  return (
    `wrote ${printable(path)} with a row for each token; fill in today's price of one whole token, ` +
    "from your oracle or a site such as CoinGecko, and leave that of spam blank"
  );
}
