// The commands that release and liquidate locks.
import { Argument, type Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import { formatDuration } from "../../base/units.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { OUTCOMES } from "../../client/enums.ts";
import { readLocks, type Lock } from "../../client/reading/locks.ts";
import type { Outcome } from "../../client/reading/state.ts";
import { describeLocks } from "../../client/describe.ts";
import { readHead } from "../../rpc/chain.ts";
import type { Io } from "../io/io.ts";
import { examples } from "../flags/parsers.ts";
import {
  addSelection,
  forEachId,
  formatIds,
  idsOf,
  isUndecided,
  selectLocks,
  type SelectionFlags,
} from "../flags/selection.ts";
import { writes } from "../flags/writing.ts";

interface Flags {
  force?: boolean;
}

const FORCE = ["--force", "go on even if a liquidation would skip some locks"] as const;

export function addRulings(program: Command, io: Io): void {
  const ruling = program
    .command("ruling")
    .description("release or liquidate locks, with the resolver's key and the owner's")
    .addHelpText(
      "after",
      examples(
        "zerem ruling propose liquidate --status frozen --safe propose.json",
        "zerem ruling confirm 1-3 --safe confirm.json",
        "zerem ruling execute 1-3",
      ),
    );

  const propose = ruling.command("propose").description("propose as many rulings as the locks need (resolver)");
  addSelection(propose.addArgument(new Argument("<outcome>").choices(OUTCOMES)), io).option(...FORCE);
  writes<SelectionFlags & Flags>(propose, io, async (zerem, [outcome, ...ids], flags) => {
    const locks = await selectLocks(io, zerem, ids, flags, { actsOn: isUndecided, isQuiet: true });
    if (locks.length === 0) throw new ZeremInputError("no lock that is unpaid and undecided matches");
    if (outcome === "liquidate") await checkLiquidation(io, zerem, locks, flags);
    return zerem.calldata.proposeRuling(outcome as Outcome, idsOf(locks));
  });

  const steps = {
    confirm: "agree to proposed rulings (owner)",
    cancel: "cancel rulings that have not run (resolver or owner)",
    execute: "run confirmed rulings (anyone)",
  };
  for (const name of ["confirm", "cancel", "execute"] as const) {
    const command = ruling.command(name).description(steps[name]).argument("<ids...>", "ruling ids and ranges");
    if (name === "confirm") command.option(...FORCE);
    writes<Flags>(command, io, (zerem, ids, flags) =>
      forEachId(ids, async (id) => {
        // Signing for a ruling that does not exist yet would approve whatever is proposed next.
        const { outcome, status, lockIds } = await zerem.getRuling(id);
        if (name === "confirm" && outcome === "liquidate" && status === "proposed") {
          await checkLiquidation(io, zerem, await readLocks(deploymentOf(zerem), lockIds), flags);
        }
        io.err(`ruling ${id} is to ${outcome} ${describeLocks(lockIds)}\n`);
        return zerem.calldata[`${name}Ruling`](id);
      }),
    );
  }
}

/** Anyone can run a ruling, and it runs once. So a thief would run it while it skips their locks, and use it up. */
async function checkLiquidation(io: Io, zerem: ZeremClient, locks: readonly Lock[], { force }: Flags): Promise<void> {
  const noticeSec = await zerem.contract.liquidationNoticeSec();
  const { time } = await readHead(deploymentOf(zerem).provider);
  const late = locks.filter((lock) => isUndecided(lock) && time + noticeSec >= lock.holdDeadline);
  const loose = locks.filter(({ status }) => status !== "frozen");

  const problems = [
    loose.length > 0 && `not frozen: ${formatIds(idsOf(loose))}`,
    late.length > 0 &&
      `the notice of ${formatDuration(noticeSec)} would end past the hold deadline: ${formatIds(idsOf(late))}`,
  ].filter(Boolean);
  if (problems.length === 0) return;

  const message = `the liquidation would skip locks (${problems.join("; ")})`;
  if (!force) throw new ZeremInputError(`${message}. Freeze them or leave them out, or pass --force`);
  io.err(`warning: ${message}\n`);
}
