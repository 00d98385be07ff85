// The commands that pay, hold and rule on locks.
import { Argument, type Command } from "commander";
import { ZeremInputError } from "../base/errors.ts";
import type { ZeremClient } from "../client/client.ts";
import { OUTCOMES } from "../client/enums.ts";
import type { Lock } from "../client/reading/locks.ts";
import type { Outcome } from "../client/reading/state.ts";
import { describeLocks } from "../keeper/alerts/describe.ts";
import { isNodeFault } from "../rpc/faults.ts";
import type { Io } from "./io.ts";
import { examples } from "./options.ts";
import { addSelection, forEachId, selectLocks, type SelectionFlags } from "./selection.ts";
import { writes } from "./writing.ts";

const idsOf = (locks: readonly Lock[]): bigint[] => locks.map(({ lockId }) => lockId);
const isUndecided = ({ status, released }: Lock): boolean => status !== "paid" && status !== "liquidated" && !released;

export function addIncidentCommands(program: Command, io: Io): void {
  addUnlock(program, io);
  addHalts(program, io);
  addFreezes(program, io);
  addRulings(
    program.command("ruling").description("release or liquidate locks, with the resolver's key and the owner's"),
    io,
  );

  const tighten = program
    .command("tighten")
    .description("lower a token's limits at once (guardian, resolver or owner)")
    .argument("<token>", 'its address, or "native"')
    .option("--lock-threshold <tokens>", "the new threshold")
    .option("--budget <tokens>", "the new budget")
    .addHelpText("after", examples("zerem tighten 0xToken --budget 100000"));
  writes<{ lockThreshold?: string; budget?: string }>(tighten, io, (zerem, [token = ""], { lockThreshold, budget }) =>
    zerem.calldata.tighten(token, { lockThreshold, instantBudget: budget }),
  );
}

function addUnlock(program: Command, io: Io): void {
  const command = addSelection(program.command("unlock").description("pay what is due of locks (anyone)"))
    .option("--to <address>", "pay this address instead (the beneficiary, or recovery once liquidated)")
    .addHelpText("after", examples("zerem unlock 12", "zerem unlock --all", "zerem unlock 12 --to 0xOther"));

  writes<SelectionFlags & { to?: string }>(command, io, async (zerem, ids, { to, ...flags }) => {
    const locks = await selectLocks(zerem, ids, flags);
    // One lock that was asked for by id is tried even if it owes nothing, so that the error says why.
    const single = ids.length > 0 && locks.length === 1;
    const lockIds = idsOf(locks.filter(({ due }) => single || due > 0n));
    if (to === undefined && !single) return zerem.calldata.unlockMany(lockIds);

    const calls = lockIds.map((id) => (to === undefined ? zerem.calldata.unlock(id) : zerem.calldata.unlockTo(id, to)));
    return (await Promise.all(calls)).flat();
  });
}

function addHalts(program: Command, io: Io): void {
  const descriptions = {
    halt: "lock all new payouts of a token and hold its locks (guardian or resolver)",
    resume: "lift a halt (resolver); --all lifts only that of all tokens",
  };
  for (const name of ["halt", "resume"] as const) {
    const command = program
      .command(name)
      .description(descriptions[name])
      .argument("[token]", 'its address, or "native"')
      .option("--all", "every token")
      .addHelpText("after", examples(`zerem ${name} --all`, `zerem ${name} 0xToken --safe ${name}.json`));

    writes<{ all?: boolean }>(command, io, async (zerem, [token], { all = false }) => {
      if (all === (token !== undefined)) throw new ZeremInputError("name one token, or pass --all");
      if (token === undefined) return zerem.calldata[`${name}All`]();
      const calls = await zerem.calldata[name](token);
      await warnOfToken(io, zerem, name, token).catch((error: unknown) => {
        // A warning is not worth keeping a halt back for.
        if (!isNodeFault(error)) throw error;
      });
      return calls;
    });
  }
}

/** The contract accepts both of these, and neither does what was probably meant. */
async function warnOfToken(io: Io, zerem: ZeremClient, name: "halt" | "resume", token: string): Promise<void> {
  if (name === "resume" && (await zerem.contract.isHaltedAll()))
    io.err('warning: all tokens stay halted until "zerem resume --all"\n');
  if (name === "halt" && !(await zerem.getTokenState(token)).budget)
    io.err("warning: this token has no policy; check its address\n");
}

function addFreezes(program: Command, io: Io): void {
  const freeze = addSelection(program.command("freeze").description("stop locks from paying (guardian or resolver)"));
  freeze.addHelpText("after", examples("zerem freeze --beneficiary 0xThief", "zerem freeze 40-2039 --except 57,903"));
  writes<SelectionFlags>(freeze, io, async (zerem, ids, flags) =>
    zerem.calldata.freeze(
      idsOf((await selectLocks(zerem, ids, flags)).filter((lock) => isUndecided(lock) && lock.status !== "frozen")),
    ),
  );

  const unfreeze = addSelection(program.command("unfreeze").description("let frozen locks pay again (resolver)"));
  unfreeze.addHelpText("after", examples("zerem unfreeze 57 --safe unfreeze.json"));
  writes<SelectionFlags>(unfreeze, io, async (zerem, ids, flags) =>
    zerem.calldata.unfreeze(idsOf((await selectLocks(zerem, ids, flags)).filter(({ status }) => status === "frozen"))),
  );
}

function addRulings(ruling: Command, io: Io): void {
  ruling.addHelpText(
    "after",
    examples(
      "zerem ruling propose liquidate --status frozen --safe propose.json",
      "zerem ruling confirm 1-3 --safe confirm.json",
      "zerem ruling execute 1-3",
    ),
  );

  const propose = ruling.command("propose").description("propose as many rulings as the locks need (resolver)");
  addSelection(propose.addArgument(new Argument("<outcome>").choices(OUTCOMES)));
  writes<SelectionFlags>(propose, io, async (zerem, [outcome, ...ids], flags) => {
    const locks = (await selectLocks(zerem, ids, flags)).filter(isUndecided);
    if (locks.length === 0) throw new ZeremInputError("no lock that is unpaid and undecided matches");
    const loose = idsOf(locks.filter(({ status }) => status !== "frozen"));
    if (outcome === "liquidate" && loose.length > 0) {
      io.err(`warning: not frozen, and so skipped unless frozen before the ruling runs: ${describeLocks(loose)}\n`);
    }
    return zerem.calldata.proposeRuling(outcome as Outcome, idsOf(locks));
  });

  const steps = {
    confirm: "agree to proposed rulings (owner)",
    cancel: "cancel rulings that have not run (resolver or owner)",
    execute: "run confirmed rulings (anyone)",
  };
  for (const name of ["confirm", "cancel", "execute"] as const) {
    const command = ruling.command(name).description(steps[name]).argument("<ids...>", "ruling ids and ranges");
    writes(command, io, (zerem, ids) =>
      forEachId(ids, async (id) => {
        // Signing for a ruling that does not exist yet would approve whatever is proposed next.
        const { outcome, lockIds } = await zerem.getRuling(id);
        io.err(`ruling ${id} is to ${outcome} ${describeLocks(lockIds)}\n`);
        return zerem.calldata[`${name}Ruling`](id);
      }),
    );
  }
}
