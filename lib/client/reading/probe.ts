import { Interface, isError, toQuantity, type ContractRunner } from "ethers";
import { messageOf, ZeremInputError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { ascending, max, MAX_UINT256, min } from "../../base/integers.ts";
import { tokenProbe } from "../../generated/helpers.ts";
import { NO_FEE, type Fee } from "../../math/fee.ts";
import { fitFee, tellingAmounts, type TransferSample } from "../../math/fit.ts";
import { isRaw, providerOf, readHead, type RawProvider } from "../../rpc/chain.ts";
import { isExecutionFailure, isRefusal, NodeError } from "../../rpc/faults.ts";
import { NATIVE, parseAddress, parseToken, type AddressInput } from "../address.ts";
import { readBalance, readToken, type TokenInfo } from "./token.ts";

/** What a transfer of a token does at the latest block, for this holder. Its issuer may change that or exempt others. */
export interface TokenProbe<H extends string = string> extends TokenInfo<H> {
  /** What `transfer` returns when it moves funds. */
  readonly returns: "true" | "false" | "nothing" | "unknown";
  /** A fee that matched every sample to the unit, or "unknown". */
  readonly fee: Fee | "unknown";
  /** Why the fee is unknown. */
  readonly reason: string | undefined;
  /** The largest amount that was measured. Nothing is known of larger ones, where a cap may begin. */
  readonly measuredUpTo: bigint;
  /** The transfers that went through, smallest first. */
  readonly samples: readonly TransferSample[];
}

type Findings = Omit<TokenProbe, keyof TokenInfo>;

interface Trial extends TransferSample {
  readonly returns: TokenProbe["returns"];
  readonly failed: boolean;
}

/** Nobody's address, so that it holds nothing and no token has a rule for it. */
const RECIPIENT = "0x5a6572656d2070726f626520726563697069656e";

/** Below this, a fee of one part in a million would round to nothing and pass for no fee. */
const LEAST_BALANCE = 1_000_000n;

const MAX_ROUNDS = 16;

/**
 * Measures what a transfer of `token` by `holder` delivers, at several sizes up to the holder's balance. It needs no
 * key and sends nothing, but the node must support state overrides in `eth_call`.
 */
export async function probeToken(
  runner: ContractRunner,
  token: AddressInput,
  holder: AddressInput,
): Promise<TokenProbe<Hex>> {
  const provider = providerOf(runner);
  const address = parseToken(token);
  const from = parseAddress(holder, "holder");
  const info = await readToken(provider, address);
  if (address === NATIVE) {
    return { ...info, returns: "nothing", fee: NO_FEE, reason: undefined, measuredUpTo: MAX_UINT256, samples: [] };
  }

  const { blockTag } = await readHead(provider);
  const balance = await readBalance(provider, address, from, blockTag).catch((cause: unknown) => {
    const isNoToken = isExecutionFailure(cause) || isError(cause, "BAD_DATA");
    throw isNoToken ? new ZeremInputError(`${address} is not an ERC-20 token on this chain`, { cause }) : cause;
  });
  if (from === address) return { ...info, ...unknown([], "the token cannot stand in as its own holder; name another") };
  if (balance < LEAST_BALANCE) {
    return { ...info, ...unknown([], `the holder has ${balance} units; name one with at least ${LEAST_BALANCE}`) };
  }
  if (!isRaw(provider)) return { ...info, ...unknown([], "this provider cannot pass state overrides to the node") };

  try {
    return {
      ...info,
      ...(await investigate((amount) => simulate(provider, address, from, amount, blockTag), balance)),
    };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return { ...info, ...unknown([], `the node cannot simulate a transfer with state overrides: ${messageOf(error)}`) };
  }
}

/** Fits a fee, then tries the amounts at which that fee would most likely be wrong, until it holds at all of them. */
async function investigate(measure: (amount: bigint) => Promise<Trial>, balance: bigint): Promise<Findings> {
  const trials = new Map<bigint, Trial>();
  let amounts = firstAmounts(balance);
  let passed: Trial[] = [];

  for (let round = 0; round < MAX_ROUNDS; round++) {
    for (const trial of await Promise.all([...new Set(amounts)].map(measure))) trials.set(trial.amount, trial);
    const sorted = [...trials.values()].sort((a, b) => ascending(a.amount, b.amount));
    passed = sorted.filter(({ failed }) => !failed);

    // The largest amounts may fail, under a fee on top or a limit on transfers.
    const limit = passed.at(-1)?.amount ?? 0n;
    const refused = sorted.find(({ failed, amount }) => failed && (amount < limit || limit < LEAST_BALANCE / 2n));
    if (refused)
      return unknown(
        passed,
        `a transfer of ${refused.amount} units fails; the token may be paused or the holder blocked`,
      );

    const fee = fitFee(passed);
    if (!fee) break;
    amounts = tellingAmounts(fee, limit).filter((amount) => !trials.has(amount));
    if (amounts.length === 0) return { ...unknown(passed, undefined), fee };
  }
  return unknown(passed, "no fee explains every transfer to the unit, as with tokens that reflect fees or move shares");
}

/** Small amounts that show the rounding, then uneven ones spread over every order of magnitude. */
function firstAmounts(balance: bigint): bigint[] {
  const top = min(balance, MAX_UINT256 >> 128n); // Far from where a token's own arithmetic overflows.
  const amounts = [1n, 2n, 19n, 20n, 99n, 100n, 101n, 1_000n, 10_000n, top, top / 2n];
  const step = max(BigInt(String(top).length) / 3n, 3n);
  for (let amount = 37n; amount < top; amount = amount * step + (amount % 89n) + 1n) amounts.push(amount);
  return amounts;
}

async function simulate(
  provider: RawProvider,
  token: string,
  holder: string,
  amount: bigint,
  block: number,
): Promise<Trial> {
  const abi = new Interface(tokenProbe.abi);
  const call = { to: holder, data: abi.encodeFunctionData("measure", [token, RECIPIENT, amount]) };
  const result = await provider.send("eth_call", [
    call,
    toQuantity(block),
    { [holder]: { code: tokenProbe.bytecode } },
  ]);
  if (result === "0x") throw new NodeError("it ignored them");

  const decoded = abi.decodeFunctionResult("measure", result as string);
  const [success, answer, sent, received] = decoded as unknown as [boolean, string, bigint, bigint];
  const returns =
    answer === "0x" ? "nothing" : /^0x0{64}$/.test(answer) ? "false" : /^0x0{63}1$/.test(answer) ? "true" : "unknown";
  return { amount, sent, received, returns, failed: !success || (returns === "false" && sent === 0n) };
}

function unknown(passed: readonly Trial[], reason: string | undefined): Findings {
  const returns = passed[0]?.returns ?? "unknown";
  return {
    returns: passed.every((trial) => trial.returns === returns) ? returns : "unknown",
    fee: "unknown",
    reason,
    measuredUpTo: passed.at(-1)?.amount ?? 0n,
    samples: passed.map(({ amount, sent, received }) => ({ amount, sent, received })),
  };
}
