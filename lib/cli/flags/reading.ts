// The flags that say how to read a history.
import { existsSync } from "node:fs";
import { Option, type Command } from "commander";
import type { FileOptions } from "../../backtest/history/types.ts";
import { readPrices, type Price } from "../../backtest/prices.ts";
import { ZeremInputError } from "../../base/errors.ts";
import { writeBlankPrices } from "../io/prices-file.ts";
import { list, repeated } from "./parsers.ts";

export function addReadingOptions(command: Command): Command {
  const oneOf = (flags: string, description: string, choices: string[]): Option =>
    new Option(flags, description).choices(choices);
  return command
    .optionsGroup("Reading the file:")
    .option("--token <address|symbol>", "read only this token; may be repeated", tokens)
    .option("--sender <addresses>", 'read only what these addresses sent, or "any" for every row', list)
    .option("--where <column=value>", "read only the withdrawals with this cell; may be repeated", repeated)
    .option("--deposit-where <column=value>", "as --where, for the deposits", repeated)
    .option("--ignore-column <name>", "do not ask about this column; may be repeated", repeated)
    .option("--raw", "amounts are in the token's smallest unit")
    .option("--no-raw", "amounts are in whole tokens")
    .option("--columns <names>", "name the columns of a file with no header: timestamp,to,amount", list)
    .option("--time-column <name>", "the column with the time")
    .option("--amount-column <name>", "the column with the amount")
    .option("--token-column <name>", 'the column with the token, or "none"')
    .addOption(oneOf("--decimal-mark <mark>", "whether 1,234.5 or 1.234,5", ["dot", "comma"]))
    .addOption(oneOf("--date-format <format>", "how to read 03/04/2022, or 44654", ["dmy", "mdy", "unix", "excel"]))
    .addOption(oneOf("--outflows <sign>", "the sign of withdrawals, if amounts are signed", ["negative", "positive"]));
}

/** Commas divide addresses, as they do for `zerem history`. A symbol may have one in it. */
function tokens(text: string, earlier?: string[]): string[] {
  return (/^0x\w+ ?,/.test(text) ? list : repeated)(text, earlier);
}

/** If there is no such file yet, writes one for the history's tokens and stops. */
export async function loadPrices(history: string, flags: FileOptions & { prices?: string }): Promise<Price[]> {
  const { prices, decimalMark } = flags;
  if (prices === undefined) return [];
  if (existsSync(prices)) return readPrices(prices, decimalMark);
  const advice = await writeBlankPrices(prices, history, flags);
  throw new ZeremInputError(`${advice}. Then run this again`);
}
