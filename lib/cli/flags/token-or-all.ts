import type { Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import { parseToken } from "../../client/address.ts";
import { examples } from "./parsers.ts";

export function addTokenOrAll(command: Command): Command {
  const name = command.name();
  return command
    .argument("[token]", 'its address, or "native"')
    .option("--all", "every token")
    .addHelpText("after", examples(`zerem ${name} --all`, `zerem ${name} 0xToken --safe ${name}.json`));
}

/** Undefined for all. */
export function tokenOrAll(token: string | undefined, all: boolean = false): string | undefined {
  if (all === (token !== undefined)) throw new ZeremInputError("name one token, or pass --all");
  return token === undefined ? undefined : parseToken(token);
}
