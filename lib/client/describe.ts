// Plain-text wording of amounts, locks and changes, for alerts and commands.
import type { Provider } from "ethers";
import { displayAmount, formatDuration } from "../base/units.ts";
import type { Sharing } from "./config/types.ts";
import type { ChangeContent } from "./reading/state.ts";
import { readToken, type TokenInfo } from "./reading/token.ts";
import type { Schedule } from "../math/curve.ts";

/** A token's symbol, reduced to characters that mean nothing to a chat service or a terminal and make no link. */
function plainSymbol(symbol: string): string {
  return symbol.slice(0, 16).replace(/[^A-Za-z0-9+.-]|\.(?![A-Za-z]$)/gu, "?");
}

/** Any token can call itself USDC, so the address goes with the symbol unless it is shown already. */
export function describeAmount(
  amount: bigint,
  { address, symbol, decimals }: TokenInfo,
  withAddress: boolean = true,
): string {
  const name = symbol === undefined ? address : plainSymbol(symbol) + (withAddress ? ` (${address})` : "");
  return decimals === undefined ? `${amount} units of ${name}` : `${displayAmount(amount, decimals)} ${name}`;
}

const MAX_CACHED_TOKENS = 1_000;

/** Remembers what tokens say of themselves. A thief can make up any number of them, so it has a limit. */
export class TokenCache {
  readonly #provider: Provider;
  readonly #known = new Map<string, TokenInfo>();

  constructor(provider: Provider) {
    this.#provider = provider;
  }

  async get(address: string): Promise<TokenInfo> {
    // An alert must go out whatever a token, or the node, makes of the question.
    const unknown = { address, symbol: undefined, decimals: undefined };
    const info = this.#known.get(address) ?? (await readToken(this.#provider, address).catch(() => unknown));
    if (this.#known.size >= MAX_CACHED_TOKENS) this.#known.clear();
    this.#known.set(address, info);
    return info;
  }

  /** As `get`, for when the decimals decide something: a fault of the node is thrown, and not taken for an answer. */
  async getOrThrow(address: string): Promise<TokenInfo> {
    const known = this.#known.get(address);
    if (known?.decimals !== undefined) return known;

    const info = await readToken(this.#provider, address);
    this.#known.set(address, info);
    return info;
  }

  async describe(amount: bigint, token: string, withAddress: boolean = true): Promise<string> {
    return describeAmount(amount, await this.get(token), withAddress);
  }

  /** Forgets tokens that did not answer, in case the fault was the node's. */
  retryUnknown(): void {
    for (const [address, { decimals }] of this.#known) if (decimals === undefined) this.#known.delete(address);
  }
}

export function describeLocks(lockIds: readonly (bigint | string)[]): string {
  if (lockIds.length <= 5) return `${lockIds.length === 1 ? "lock" : "locks"} ${lockIds.join(", ")}`;
  return `${lockIds.length} locks (first ${lockIds[0]}, last ${lockIds.at(-1)})`;
}

export async function describeChange(change: ChangeContent, tokens: TokenCache): Promise<string> {
  switch (change.kind) {
    case "policy": {
      const { token, limits, schedule } = change.policy;
      const threshold = await tokens.describe(limits.lockThreshold, token);
      const budget = await tokens.describe(limits.instantBudget, token);
      const credit = formatDuration(limits.inflowCreditSec);
      return `threshold ${threshold}, budget ${budget} per ${formatDuration(limits.budgetWindowSec)}, credit ${credit}, ${describeSchedule(schedule)}`;
    }
    case "sender":
      return `${change.allowed ? "add" : "remove"} sender ${change.account}`;
    case "defaultSchedule":
      return `default schedule of ${describeSchedule(change.schedule)}`;
    case "gasStipend":
      return `gas stipend ${change.gasStipend}`;
    case "sharedBudget":
      return describeSharing(change.sharedBudget);
  }
}

export function describeSharing({ tokens, windowSec }: Sharing): string {
  if (tokens.length === 0) return "no token shares a budget";
  return `one budget per ${formatDuration(windowSec)} is shared by ${tokens.join(", ")}`;
}

export function describeSchedule({ unlockDelaySec, unlockPeriodSec, unlockExponent }: Schedule): string {
  return `delay ${formatDuration(unlockDelaySec)}, period ${formatDuration(unlockPeriodSec)}, exponent ${unlockExponent}`;
}
