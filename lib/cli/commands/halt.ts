import type { Command } from "commander";
import type { ZeremClient } from "../../client/client.ts";
import { isNodeFault } from "../../rpc/faults.ts";
import { addTokenOrAll, tokenOrAll } from "../flags/token-or-all.ts";
import { writes } from "../flags/writing.ts";
import type { Io } from "../io/io.ts";
import { withWarnings } from "../io/warnings.ts";

export function addHalt(program: Command, io: Io): void {
  const halt = addTokenOrAll(program.command("halt")).description(
    "lock all new payouts of a token and hold its locks (guardian or resolver)",
  );
  writes<{ all?: boolean }>(halt, io, async (zerem, [input], { all }) => {
    const token = tokenOrAll(input, all);
    if (token === undefined) return zerem.calldata.haltAll();
    return withWarnings(io, zerem, await zerem.calldata.halt(token), await noPolicyWarnings(zerem, token));
  });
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
