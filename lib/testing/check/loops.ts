// A loop that leaves the protocol as it was must leave `instantAvailable` as it was too.
import { max, min, sum } from "../../base/integers.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import type { Exit } from "./exit.ts";
import { isRefused, show, unlessReverted } from "./failures.ts";
import { Failure, NO_CREDIT } from "./report.ts";
import { BUDGET, LARGE, policyFor, SMALL, THRESHOLD, type Rig } from "./rig.ts";
import { recordedIn } from "./scenarios.ts";

const STAKE = THRESHOLD / 2n;

/**
 * Tries a way in before and after each way out. Returns the reason if there is nothing to check.
 * @param way One of the adapter's `waysIn`, or undefined for `deposit`.
 */
export async function loopsThrough(rig: Rig, exits: readonly Exit[], way?: string): Promise<string | undefined> {
  const { adapter, protocol, token, chain } = rig;
  const { alice } = chain.accounts;
  const wayIn = way === undefined ? undefined : adapter.waysIn?.[way];
  const payment = { token: token.address, from: alice, amount: STAKE };
  const payIn = (): Promise<unknown> =>
    wayIn ? payThrough(rig, String(way), () => wayIn(protocol, payment)) : rig.deposit(STAKE);
  if (!wayIn && recordedIn(await rig.trying(() => rig.deposit(STAKE))) === 0n) return NO_CREDIT;

  await makeCreditLast(rig);
  let refusal: Failure | undefined;
  let completed = 0;
  for (const exit of exits) {
    const payOut = (): Promise<unknown> => exit.withdraw({ amount: STAKE, to: alice.address });
    const [into, outOf] = [way ?? "deposit", exit.way ?? "withdraw"];
    const orders = { [`${into} then ${outOf}`]: [payIn, payOut], [`${outOf} then ${into}`]: [payOut, payIn] };
    for (const [name, steps] of Object.entries(orders)) {
      try {
        await judge(rig, name, steps);
        completed++;
      } catch (error) {
        // Not every pair makes sense: nothing can be repaid after a withdrawal.
        if (!isRefused(error)) throw error;
        refusal = error;
      }
    }
  }
  if (refusal && completed === 0) throw refusal;
  return undefined;
}

/** Takes one of the adapter's `waysIn`, which must record no more than came in. A way out beside it would hide that. */
async function payThrough(rig: Rig, way: string, run: () => Promise<unknown>): Promise<void> {
  const { alice } = rig.chain.accounts;
  const owned = await rig.balanceOf(alice);
  const seen = await rig.observe(way, run);
  const isRouted = ({ name }: ZeremEvent): boolean => name === "TransferFulfilled" || name === "TransferLocked";
  const routed = sum(seen.events.filter(isRouted).map(({ args }) => ("amount" in args ? args.amount : 0n)));
  // The protocol may pass the funds on, and a liquidation pays out as well.
  const arrived = max(-seen.left, owned - (await rig.balanceOf(alice))) + routed;
  const recorded = recordedIn(seen);
  if (recorded <= max(arrived, 0n)) return;
  throw new Failure("overCredited", `${show(arrived)} arrived, and ${show(recorded)} was recorded as inflow`);
}

/** One of the adapter's `loops`. It must work with a small amount, and may refuse a large one. */
export async function namedLoop(rig: Rig, way: string): Promise<void> {
  const { adapter, protocol, token, chain } = rig;
  const run = (amount: bigint) => () =>
    rig.observe(way, async () =>
      adapter.loops?.[way]?.(protocol, { token: token.address, from: chain.accounts.alice, amount }),
    );

  await makeCreditLast(rig);
  await judge(rig, way, [run(SMALL)]);
  await unlessReverted(judge(rig, way, [run(LARGE)]));
}

/** However long the adapter waits between two steps, credit must not lapse. */
function makeCreditLast(rig: Rig): Promise<void> {
  return rig.change((zerem) => zerem.queuePolicy({ ...policyFor(rig.token.address), inflowCredit: "90d" }));
}

function judge(rig: Rig, name: string, steps: readonly (() => Promise<unknown>)[]): Promise<void> {
  const read = async (): Promise<{ available: bigint; outside: bigint; time: bigint }> => ({
    available: await rig.zerem.contract.instantAvailable(rig.token.address),
    outside: await rig.outside(),
    time: await rig.chain.now(),
  });

  return rig.trying(async () => {
    const before = await read();
    for (const step of steps) await step();
    const after = await read();

    // What the user paid, such as a fee, is real inflow. It may be recorded or not.
    const cost = before.outside - after.outside;
    const change = after.available - before.available;
    const refill = (BUDGET * (after.time - before.time)) / 86_400n + 1n;
    const loop = `a loop of ${name} that cost ${show(cost)}`;
    if (change > max(cost, 0n) + refill) {
      throw new Failure("freeCredit", `${loop} raised instantAvailable by ${show(change)}`);
    }
    if (change < min(cost, 0n)) {
      throw new Failure("drainsBudget", `${loop} lowered instantAvailable by ${show(-change)}`);
    }
  });
}
