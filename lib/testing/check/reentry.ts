// A user who is a contract calls the protocol again while it is paying them, or taking their deposit.
import { ZeroAddress } from "ethers";
import { NATIVE } from "../../client/address.ts";
import { mockArtifacts } from "../../generated/mocks.ts";
import { attach } from "../../rpc/contract.ts";
import type { Exit } from "./exit.ts";
import { show, unlessReverted } from "./failures.ts";
import { Failure } from "./report.ts";
import { SMALL, type Rig } from "./rig.ts";
import { deposit } from "./scenarios.ts";
import { replay, type Recorded } from "./transactions.ts";

/** Room for a whole withdrawal within a native payout. An owner may set it, and a cheap withdrawal needs less. */
const LARGEST_STIPEND = 2_000_000;

/** For the native currency, or a token with hooks. */
export async function reentry(exit: Exit): Promise<void> {
  const { rig } = exit;
  const { bob } = rig.chain.accounts;
  const isNative = rig.token.address === NATIVE;
  await rig.fund(bob);
  await rig.becomeContract(bob, await rig.chain.receivers.reentrant());
  if (isNative) await rig.change((zerem) => zerem.queueGasStipend(LARGEST_STIPEND));
  else await attach(mockArtifacts.HookToken.abi, rig.token.address, bob).setHooks(bob, bob);

  const credited = (await unlessReverted(rig.deposit(SMALL, bob)))?.value;
  if (credited === undefined) return; // It takes no deposits from contracts.

  const request = { from: bob, to: bob.address, amount: credited };
  const withdrawal = (await unlessReverted(rig.trying(() => exit.withdraw(request))))?.transactions ?? [];
  await compareOrders(rig, "its own payout", withdrawal, withdrawal.slice(-1), []);
  if (isNative || exit.way !== undefined) return;

  const second = (await unlessReverted(rig.trying(() => rig.deposit(SMALL, bob))))?.transactions ?? [];
  await compareOrders(rig, "a second deposit", second, withdrawal.slice(-1), [...withdrawal, ...withdrawal]);
  await arm(rig, second.at(-1));
  await unlessReverted(deposit(rig, SMALL, bob));
}

/**
 * Makes the same calls twice: `inner` after `outer`, and then within its last transaction. Only the difference counts,
 * since a test protocol may keep no books and pay whatever it is asked for.
 */
async function compareOrders(
  rig: Rig,
  during: string,
  outer: readonly Recorded[],
  inner: readonly Recorded[],
  afterwards: readonly Recorded[],
): Promise<void> {
  const { chain } = rig;
  const takenBy = (action: () => Promise<void>): Promise<bigint> =>
    rig.trying(async () => {
      const before = await rig.outside();
      await action();
      await replay(chain, afterwards);
      return (await rig.outside()) - before;
    });

  const asBob = inner.map((each) => ({ ...each, from: chain.accounts.bob.address }));
  const inTurn = await takenBy(() => replay(chain, [...outer, ...asBob]));
  const nested = await takenBy(async () => {
    await replay(chain, outer.slice(0, -1));
    await arm(rig, inner[0]);
    await replay(chain, outer.slice(-1));
    await arm(rig, undefined);
  });
  if (nested <= inTurn || nested <= SMALL) return;
  throw new Failure(
    "reentered",
    `a contract that had deposited ${show(SMALL)} took out ${show(nested)}, by withdrawing again during ${during}`,
  );
}

/** Makes bob's contract send this call the next time that it is paid, or that a token's hook calls it. */
async function arm({ chain }: Rig, call: Recorded | undefined): Promise<void> {
  const { bob, carol } = chain.accounts;
  await attach(mockArtifacts.ReentrantReceiver.abi, bob.address, carol).arm(
    call?.to ?? ZeroAddress,
    call?.data ?? "0x",
  );
}
