// The words for what follows from Zerem's design and can hurt its users. docs/security.md explains each at length.
import type { Provider } from "ethers";
import { formatDuration } from "../../base/units.ts";
import { NATIVE } from "../address.ts";
import { findImplementationSign } from "../reading/implementations.ts";
import { findNativeTwins } from "../reading/native-twins.ts";

export const SHARING_HAZARD =
  "if a deposit or a loan can be turned round at once, anyone can empty the shared budget for the price of gas. " +
  "Every token that shares then has its payouts locked, and sendOrRevert and atomic liquidations revert. " +
  "Sharing suits bridges; a lender or a vault should give each token its own budget";

export const MOVE_HAZARD =
  "a new Zerem inherits no halt, and starts with full budgets. Repeat each halt and tighten there before the move";

export function creditHazard(token: string): string {
  return (
    `with inflow credit on ${token}, whoever shares a transaction with a deposit can take as much at once, ` +
    "however far that is past the budget. With a flash loan and a false price, a thief can leave a lender with " +
    "bad debt and open no lock"
  );
}

/** For a token that shares, and whose budget falls from one amount above zero to another. */
export function dearerHazard(token: string, budget: bigint, lowered: bigint): string {
  const factor = Number((100n * budget) / lowered) / 100;
  return (
    `each payout of ${token} will cost ${factor.toLocaleString("en-US")} times as much of the shared budget as before, ` +
    "so small ones can leave nothing for the other tokens. Halt the token instead, or lower only its threshold"
  );
}

export function outageHazard(unlockDelaySec: bigint): string {
  return (
    `the shortest unlockDelay is ${formatDuration(unlockDelaySec)}, and clocks run while this chain's sequencer is down. ` +
    "After a longer outage, a lock can pay before any halt is mined. Allow 2d, or be ready to halt from the parent chain"
  );
}

/** One for each of these senders that looks like the code behind a proxy. */
export async function implementationWarnings(provider: Provider, senders: readonly string[]): Promise<string[]> {
  const signs = await Promise.all(senders.map((sender) => findImplementationSign(provider, sender)));
  return senders.flatMap((sender, index) =>
    signs[index] === undefined
      ? []
      : `${sender} looks like an implementation and not its proxy: ${signs[index]}. Name the proxy as the sender, ` +
        "or every payout will revert until a queued change adds it",
  );
}

/** One for each of these tokens that is the native currency too, if that is among them. */
export async function twinHazards(provider: Provider, tokens: readonly string[]): Promise<string[]> {
  if (!tokens.includes(NATIVE)) return [];

  return (await findNativeTwins(provider, tokens)).map(
    (twin) =>
      `${twin} is the native currency as an ERC-20. The two have a budget each, and a halt of one misses the other. ` +
      "Route only one of them, or halt both",
  );
}
