import { extname } from "node:path";
import type { Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import type { Call } from "../../client/actions/types.ts";
import { parseToken } from "../../client/address.ts";
import type { ZeremClient } from "../../client/client.ts";
import { isNodeFault } from "../../rpc/faults.ts";
import { addDeploymentsOptions, namesOf, type DeploymentsFlags } from "../deployments/choose.ts";
import { runOnEach } from "../deployments/each.ts";
import { examples } from "../flags/parsers.ts";
import { addWritingOptions, write, type Plan, type WritingFlags } from "../flags/writing.ts";
import type { Io } from "../io/io.ts";
import { withWarnings } from "../io/warnings.ts";

type Flags = WritingFlags & DeploymentsFlags & { all?: boolean };

export function addHalt(program: Command, io: Io): void {
  const command = program
    .command("halt")
    .description("lock all new payouts of a token and hold its locks (guardian or resolver)")
    .argument("[token]", 'its address, or "native"')
    .option("--all", "every token")
    .addHelpText(
      "after",
      examples(
        "zerem halt --all",
        "zerem halt 0xToken --safe halt.json",
        "zerem halt --all --deployments deployments.json",
      ),
    );

  addDeploymentsOptions(addWritingOptions(command)).action((input: string | undefined, { all }: Flags) => {
    if (Boolean(all) === (input !== undefined)) throw new ZeremInputError("name one token, or pass --all");
    const token = input === undefined ? undefined : parseToken(input);
    const check = (chosen: readonly { name: string }[]): void => {
      if (token === undefined || chosen.length === 1) return;
      throw new ZeremInputError(`a token is on one chain; pass --all, or name it with --chain (${namesOf(chosen)})`);
    };
    return runOnEach<Flags>(io, command, (own, flags, name) => halt(own, withOwnSafeFile(flags, name), token), check);
  });
}

/** @param token Undefined for all. */
function halt(io: Io, flags: Flags, token: string | undefined): Promise<void> {
  const build = async (zerem: ZeremClient): Promise<Call[] | Plan> => {
    if (token === undefined) return zerem.calldata.haltAll();
    return withWarnings(io, zerem, await zerem.calldata.halt(token), await noPolicyWarnings(zerem, token));
  };
  return write(io, flags, build, { command: "halt", request: token ?? "all", isUrgent: true });
}

/** Each chain has its own Safe, and so its own file: halt.json becomes halt.base.json. */
function withOwnSafeFile(flags: Flags, name: string | undefined): Flags {
  const { safe } = flags;
  if (safe === undefined || name === undefined) return flags;
  const extension = extname(safe);
  return { ...flags, safe: `${safe.slice(0, safe.length - extension.length)}.${name}${extension}` };
}

async function noPolicyWarnings(zerem: ZeremClient, token: string): Promise<string[]> {
  try {
    return (await zerem.getTokenState(token)).budget ? [] : ["this token has no policy; check its address"];
  } catch (error) {
    // A warning is not worth keeping a halt back for.
    if (isNodeFault(error)) return [];
    throw error;
  }
}
