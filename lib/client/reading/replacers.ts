// What a sender that inherits `ZeremReplaceable` says of itself. A sender can be any code, so nothing is assumed of it.
import { AbiCoder, dataLength, id, ZeroAddress, type Provider } from "ethers";
import { isExecutionFailure, isRefusal } from "../../rpc/faults.ts";

export interface ReplaceableSender {
  readonly kind: "replaceable";
  readonly sender: string;
  /** The Zerem that it pays through. */
  readonly zerem: string;
  readonly replacer: string | undefined;
  readonly pendingReplacer: string | undefined;
  /** The wait before a move. */
  readonly delaySec: bigint;
  /** A move that has been proposed and has not expired. */
  readonly proposal: { readonly next: string; readonly readyAt: bigint } | undefined;
  /** Whether the two keys can no longer name a replacer. Undefined if its code is older than their vote. */
  readonly namingClosed: boolean | undefined;
  /** Whether the replacer was set before Zerem was deployed, and the two keys have not named it since. */
  readonly unconfirmed: boolean;
  /** Whether objections keep it from moving. Undefined if its code is too old to tell. */
  readonly blocked: boolean | undefined;
}

/** A "fixed" sender does not answer as `ZeremReplaceable` does. Of an "unknown" one, the node would not say. */
export type SenderReplacer = ReplaceableSender | { readonly kind: "fixed" | "unknown"; readonly sender: string };

const VIEW_GAS = 300_000;
const SHORTEST_DELAY_SEC = 3_600n;
const LONGEST_DELAY_SEC = 7_776_000n;
/** How long after it is ready that a proposal expires. */
export const PROPOSAL_GRACE_SEC = 1_209_600n;

/** @param time The time of the latest block. */
export async function readReplacer(provider: Provider, sender: string, time: bigint): Promise<SenderReplacer> {
  try {
    return (await readReplaceable(provider, sender, time)) ?? { kind: "fixed", sender };
  } catch (error) {
    if (isRefusal(error)) return { kind: "unknown", sender };
    throw error;
  }
}

async function readReplaceable(
  provider: Provider,
  sender: string,
  time: bigint,
): Promise<ReplaceableSender | undefined> {
  const view = <T extends unknown[]>(name: string, ...types: string[]): Promise<T | []> =>
    tryView<T>(provider, sender, name, types);

  const [delaySec] = await view<[bigint]>("zeremReplacementDelaySec", "uint256");
  if (delaySec === undefined || delaySec < SHORTEST_DELAY_SEC || delaySec > LONGEST_DELAY_SEC) return undefined;

  const [[zerem], [replacer], [pendingReplacer], [next, readyAt], [namingClosed], [unconfirmed = false], [blocked]] =
    await Promise.all([
      view<[string]>("zerem", "address"),
      view<[string]>("zeremReplacer", "address"),
      view<[string]>("pendingZeremReplacer", "address"),
      view<[string, bigint]>("proposedZerem", "address", "uint64"),
      view<[boolean]>("zeremReplacerNamingClosed", "bool"),
      view<[boolean]>("zeremReplacerUnconfirmed", "bool"),
      view<[boolean]>("isZeremReplacementBlocked", "bool"),
    ]);
  if (zerem === undefined || replacer === undefined || next === undefined || readyAt === undefined) return undefined;

  const isLive = readyAt !== 0n && time < readyAt + PROPOSAL_GRACE_SEC;
  return {
    kind: "replaceable",
    sender,
    zerem,
    replacer: unlessZero(replacer),
    pendingReplacer: unlessZero(pendingReplacer),
    delaySec,
    proposal: isLive ? { next, readyAt } : undefined,
    namingClosed,
    unconfirmed,
    blocked,
  };
}

const unlessZero = (address: string | undefined): string | undefined => (address === ZeroAddress ? undefined : address);

/** The values of a view with no arguments. Empty if it fails, or answers with anything but these types of one word. */
export async function tryView<T extends unknown[]>(
  provider: Provider,
  to: string,
  name: string,
  types: readonly string[],
): Promise<T | []> {
  const answer = await provider
    .call({ to, data: id(`${name}()`).slice(0, 10), gasLimit: VIEW_GAS })
    .catch((error: unknown) => (isExecutionFailure(error) ? "0x" : Promise.reject(error as Error)));
  if (dataLength(answer) !== 32 * types.length) return [];

  try {
    return AbiCoder.defaultAbiCoder().decode(types, answer).toArray() as T;
  } catch {
    return [];
  }
}
