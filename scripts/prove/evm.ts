// Checks the executor: each call that a proof makes into shipped code is run on Hardhat's EVM, for each sample.
import { Interface, toBeHex, toQuantity } from "ethers";
import { createHardhatRuntimeEnvironment } from "hardhat/hre";
import type { EthereumProvider } from "hardhat/types/providers";
import { evaluator, type Evaluation, type Inputs } from "./evaluate.ts";
import { compileHarness, ENTRY_TYPE, entryOf } from "./harness.ts";
import { FIRST_SECOND } from "./machine.ts";
import type { Program } from "./program.ts";
import type { Call, Trace } from "./trace.ts";

export interface Sampled {
  readonly trace: Trace;
  readonly samples: readonly Inputs[];
}

/** One call, and what the executor says that it gives. */
interface Trial {
  readonly call: Call;
  readonly time: bigint;
  readonly self: string;
  readonly codeSizes: readonly (readonly [account: string, size: bigint])[];
  readonly args: readonly [leaves: bigint[], slots: bigint[], contents: bigint[]];
  readonly expected: string;
}

const REVERT = "a revert";

/** The number of calls that were compared. Throws at the first difference. */
export async function compareWithEvm(program: Program, proofs: readonly Sampled[]): Promise<number> {
  const trials = new Map(proofs.flatMap(trialsOf).map((trial) => [keyOf(trial), trial]));
  const code = compileHarness(program, [...new Set([...trials.values()].map(({ call }) => call.definition))]);
  const hre = await createHardhatRuntimeEnvironment({});
  // The chain stays at its first block, so that the next one can have any time.
  const connection = await hre.network.create({
    override: { initialDate: new Date(0), allowBlocksWithSameTimestamp: true },
  });
  try {
    for (const trial of trials.values()) {
      const actual = await run(connection.provider, code, trial);
      if (actual === trial.expected) continue;
      const difference = `the EVM gives ${actual}, and the prover ${trial.expected}`;
      throw new Error(`${program.quote(trial.call.definition)}: ${difference}\n  with ${describe(trial)}`);
    }
  } finally {
    await connection.close();
  }
  return trials.size;
}

function describe({ time, self, codeSizes, args: [leaves, slots, contents] }: Trial): string {
  const setting = `time ${time}, this ${self}, code sizes [${codeSizes.join(" ")}]`;
  return `arguments [${leaves.join()}], slots [${slots.join()}] holding [${contents.join()}], ${setting}`;
}

const keyOf = (trial: Trial): string => `${trial.call.definition.id} ${describe(trial)} ${trial.expected}`;

function trialsOf({ trace, samples }: Sampled): Trial[] {
  return samples
    .map(evaluator)
    .flatMap((evaluate) =>
      trace.calls.filter(({ guard }) => evaluate(guard)).map((call) => trialOf(trace, call, evaluate)),
    );
}

function trialOf(trace: Trace, call: Call, evaluate: Evaluation): Trial {
  const { before, after, definition } = call;
  // A pure function has nothing but its arguments, which leaves far fewer calls that differ.
  const isPure = definition.stateMutability === "pure";
  const slots = isPure ? [] : [...trace.transient.entries.keys()];
  const accounts = [...trace.codeSizes.entries].map(
    ([account, size]) => [toBeHex(evaluate(account), 20), evaluate(size)] as const,
  );
  return {
    call,
    time: isPure ? FIRST_SECOND : evaluate(call.time),
    self: toBeHex(evaluate(trace.self), 20),
    codeSizes: accounts,
    args: [before.leaves.map(evaluate), slots.map(evaluate), slots.map(before.transient).map(evaluate)],
    expected: evaluate(call.reverts)
      ? REVERT
      : `[${[...after.leaves, ...slots.map(after.transient)].map(evaluate).join()}]`,
  };
}

async function run(provider: EthereumProvider, code: string, trial: Trial): Promise<string> {
  const name = entryOf(trial.call.definition);
  const abi = new Interface([`function ${name}${ENTRY_TYPE} returns (uint256[])`]);
  const accounts = trial.codeSizes.map(
    ([account, size]) => [account, { code: `0x${"00".repeat(Number(size))}` }] as const,
  );
  const state = { ...Object.fromEntries(accounts), [trial.self]: { code } };
  const request = { to: trial.self, data: abi.encodeFunctionData(name, trial.args) };

  await provider.request({ method: "evm_setNextBlockTimestamp", params: [toQuantity(trial.time)] });
  try {
    const data = (await provider.request({ method: "eth_call", params: [request, "pending", state] })) as string;
    return `[${(abi.decodeFunctionResult(name, data)[0] as bigint[]).join()}]`;
  } catch (error) {
    if (error instanceof Error && /revert/i.test(error.message)) return REVERT;
    throw error;
  }
}
