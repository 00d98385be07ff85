import type { Command } from "commander";
import { formatTable } from "../../base/table.ts";
import { formatTime } from "../../base/units.ts";
import { deploymentOf } from "../../client/client.ts";
import { describeLocks, TokenCache } from "../../client/describe.ts";
import type { Lock } from "../../client/reading/locks.ts";
import { findOrigins, type Origin } from "../../client/reading/origins.ts";
import { readEarlyReleases, readReleasesOnceFree } from "../../client/releaser/read.ts";
import type { EarlyRelease } from "../../pure/early-release.ts";
import type { ParcelStatus } from "../../pure/parcels.ts";
import { readHead } from "../../rpc/chain.ts";
import { addDeploymentOptions, openZerem, type ConnectionFlags } from "../flags/connection.ts";
import { idsOf } from "../flags/ids.ts";
import { examples } from "../flags/parsers.ts";
import { addSelection, selectLocks, type SelectedLock, type SelectionFlags } from "../flags/selection.ts";
import type { Io } from "../io/io.ts";
import { printResult } from "../io/print.ts";
import { printWarnings } from "../io/warnings.ts";

type ListedLock = SelectedLock &
  Partial<Origin> &
  Readonly<Record<"earlyRelease" | "releaseAtResume", EarlyRelease | undefined>>;

const PARCEL_WORDS: Record<ParcelStatus, string> = {
  waiting: "not delivered",
  ready: "not delivered, ready",
  delivered: "delivered",
  reclaimed: "reclaimed",
  liquidated: "not delivered, liquidated",
};

export function addLocks(program: Command, io: Io): void {
  addDeploymentOptions(addSelection(program.command("locks"), io, true))
    .description("list locks")
    .addHelpText("after", examples("zerem locks --status waiting,unlocking", "zerem locks --beneficiary 0xUser --json"))
    .action(async (ids: string[], flags: ConnectionFlags & SelectionFlags) => {
      const zerem = await openZerem(io, flags);
      const deployment = deploymentOf(zerem);
      const purpose = { useLogs: true, withOwned: true };
      const { locks: selected } = await selectLocks(io, zerem, ids, { ...flags, all: true }, purpose);
      const head = await readHead(deployment.provider);
      const releases = await readEarlyReleases(deployment, selected, head);
      const halted = selected.filter(({ status }) => status === "halted");
      const atResume = await readReleasesOnceFree(deployment, halted, head);
      const { found, problem } = await findOrigins(deployment, selected, head, io.clock);
      const lacking = describeLocks(idsOf(selected).filter((lockId) => !found.has(lockId)));
      const warnings = problem === undefined ? [] : [`no transaction or block is given for ${lacking}: ${problem}`];
      printWarnings(io, warnings);
      const locks = selected.map((lock) => ({
        ...lock,
        transactionHash: found.get(lock.lockId)?.transactionHash,
        blockNumber: found.get(lock.lockId)?.blockNumber,
        parcel: lock.parcel,
        earlyRelease: releases.get(lock.lockId),
        releaseAtResume: atResume.get(lock.lockId),
      }));
      const text = flags.json ? "" : await formatLocks(locks, new TokenCache(deployment.provider));
      printResult(io, flags.json, { locks, warnings }, () => text);
    });
}

async function formatLocks(locks: readonly ListedLock[], names: TokenCache): Promise<string> {
  if (locks.length === 0) return "No lock matches.";

  const holdings: string[] = [];
  for (const lock of locks) holdings.push(await describeHoldings(lock, names));
  const columns: Record<string, (string | undefined)[]> = {
    Lock: locks.map(({ lockId }) => String(lockId)),
    Status: locks.map(({ status }) => status),
    Beneficiary: locks.map(({ beneficiary }) => beneficiary),
    "Unlocks from": locks.map(({ unlockStart }) => formatTime(unlockStart)),
    Until: locks.map(({ unlockEnd }) => formatTime(unlockEnd)),
    "Hold deadline": locks.map(({ holdDeadline }) => formatTime(holdDeadline)),
    Holds: holdings,
    "Early release": locks.map(describeRelease),
    Parcel: locks.map(({ parcel }) => parcel && `for ${parcel.to}, ${PARCEL_WORDS[parcel.status]}`),
    Block: locks.map(({ blockNumber }) => blockNumber?.toString()),
    Transaction: locks.map(({ transactionHash }) => transactionHash),
    Verdict: locks.map(({ verdict }) => verdict),
    Reason: locks.map(({ verdict, reason }) => verdict && (reason ?? "")),
  };
  const shown = Object.entries(columns).filter(([, cells]) => cells.some((cell) => cell !== undefined));
  const titles = shown.map(([title]) => title);
  const rows = locks.map((_, index) => shown.map(([, cells]) => cells[index] ?? ""));
  return formatTable(titles, rows, [0]);
}

async function describeHoldings({ token, balance, parcel }: Lock, names: TokenCache): Promise<string> {
  if (balance === undefined) return `an unknown amount of ${token}`;
  const inEscrow = await names.describe(balance, token);
  return parcel?.balance
    ? `${inEscrow}, and ${await names.describe(parcel.balance, token, false)} in its parcel`
    : inEscrow;
}

function describeRelease({ earlyRelease, releaseAtResume }: ListedLock): string | undefined {
  const release = earlyRelease ?? releaseAtResume;
  if (!release) return undefined;

  const time = formatTime(release.at);
  const when = release.waitsForBudget ? `waits for budget, until ${time} or later` : `from ${time}`;
  return releaseAtResume ? `once resumed, ${when}` : when;
}
