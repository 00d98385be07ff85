// Whether the guardians could halt. An incident is a bad time to learn that they cannot.
import { max } from "../../base/integers.ts";
import { displayAmount } from "../../base/units.ts";
import type { Head } from "../../rpc/chain.ts";
import { readExtraFee } from "../../rpc/extra-fee.ts";
import type { WatchContext } from "../context.ts";
import { endOthers } from "./subjects.ts";

/** By default a guardian should afford this much gas at the market's price: a halt in a spike, and some freezes. */
const RESERVE_GAS = 10_000_000n;
/** And this many times what a rollup charges for a halt beyond its gas. */
const RESERVE_FEES = 10n;
const HALT_GAS = 75_000n;

export interface GuardianRule {
  readonly minBalance: bigint | undefined;
  /** The key with which this watcher halts, if it does. */
  readonly halter: string | undefined;
}

export async function reviewGuardians(context: WatchContext, rule: GuardianRule, head: Head): Promise<void> {
  const { deployment, alerts, health } = context;
  const { contract, provider } = deployment;
  const { minBalance, halter } = rule;
  const guardians: string[] = [...(await contract.guardians())];
  if (halter !== undefined && !guardians.includes(halter)) {
    const message = `The watcher cannot halt: its key, ${halter}, is no longer a guardian`;
    if (halter === (await contract.liquidationResolver())) guardians.push(halter);
    else health.set("key", { message });
  }
  endOthers(context, "gas", guardians);
  if (guardians.length === 0) return;

  const gasPrice = (await provider.getFeeData()).gasPrice ?? 0n;
  const data = contract.interface.encodeFunctionData("halt", [contract.address]);
  const extraFee = await readExtraFee(provider, { to: contract.address, data, gasLimit: HALT_GAS });
  const oneHalt = HALT_GAS * gasPrice + extraFee;
  const reserve = minBalance ?? RESERVE_GAS * gasPrice + RESERVE_FEES * extraFee;
  const least = reserve === 0n ? 0n : max(reserve, oneHalt);

  for (const guardian of guardians) {
    const balance = await provider.getBalance(guardian);
    const has = `${guardian} has ${displayAmount(balance, 18)} for gas`;
    const advice = `fund it to ${displayAmount(2n * max(least, oneHalt), 18)}`;
    if (guardian === halter)
      health.set("key", balance < oneHalt && { message: `The watcher cannot halt: ${has}; ${advice}` });

    const subject = `gas:${guardian}`;
    // The price of gas swings, so a low balance must double before it can raise another alert.
    if (balance >= 2n * least) alerts.note(subject, false);
    if (balance >= least || alerts.isNoted(subject) || !isKey(await provider.getCode(guardian))) continue;

    const message = `Guardian ${has}, and may be unable to halt; ${advice}`;
    const key = `${guardian}:${head.blockTag}`;
    alerts.note(subject, { key, type: "gasLow", message, to: guardian, amount: String(balance) });
  }
}

export function countLowOnGas({ findings = {} }: WatchContext["state"]): number {
  return Object.keys(findings).filter((subject) => subject.startsWith("gas:")).length;
}

/** Whether an account with this code pays for its own gas. A key that has delegated under EIP-7702 still does. */
function isKey(code: string): boolean {
  return code === "0x" || code.startsWith("0xef0100");
}
