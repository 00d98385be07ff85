import { show, ZeremInputError } from "../../math/errors.ts";
import { createMockChain, type MockChain } from "../chain.ts";
import type { IntegrationAdapter } from "./adapter.ts";
import { RECEIVER_KINDS, TOKEN_KINDS, type ReceiverKind, type TokenKind } from "./kinds.ts";
import { Failure, FIXES, toReport, type IntegrationReport, type IntegrationResult, type Scenario } from "./report.ts";
import { Rig } from "./rig.ts";
import * as scenarios from "./scenarios.ts";

interface Step {
  readonly kind: TokenKind | ReceiverKind;
  readonly scenario: Scenario;
  readonly run: (rig: Rig) => Promise<void>;
}

const ATTACKS = ["theft", "spray", "halt"] as const;

const EXTRA_SCENARIOS: Partial<Record<TokenKind, readonly Scenario[]>> = {
  native: ATTACKS,
  standard: ATTACKS,
  falseReturning: ["falseReturn"],
  maxMeansAll: ["maxDeposit"],
};

/**
 * Runs your protocol's deposits and withdrawals against every mock token and receiver, a large theft, a spray and a
 * halt. It sees only the paths that the adapter drives. It uses a chain of its own, or leaves `options.chain` as it was.
 */
export async function checkIntegration<Protocol>(
  adapter: IntegrationAdapter<Protocol>,
  options: { chain?: MockChain } = {},
): Promise<IntegrationReport> {
  const tokenKinds = Object.keys(TOKEN_KINDS) as TokenKind[];
  checkAdapter(adapter, tokenKinds);

  const chain = options.chain ?? (await createMockChain());
  const start = await chain.snapshot();
  try {
    const results: IntegrationResult[] = [];
    for (const kind of tokenKinds) results.push(...(await checkToken(chain, adapter, kind)));
    return toReport(results);
  } finally {
    await (options.chain ? start.restore() : chain.close());
  }
}

function checkAdapter<Protocol>(adapter: IntegrationAdapter<Protocol>, tokenKinds: TokenKind[]): void {
  const missing = (["deploy", "deposit", "withdraw"] as const).find((name) => typeof adapter?.[name] !== "function");
  if (missing) throw new ZeremInputError(`the adapter needs a ${missing} function`);

  const { unsupported = [] } = adapter;
  const kinds = [...tokenKinds, ...RECEIVER_KINDS];
  const unknown = unsupported.find((kind) => !kinds.includes(kind));
  if (unknown !== undefined)
    throw new ZeremInputError(`unsupported has ${show(unknown)}; the kinds are ${kinds.join(", ")}`);
  if (unsupported.includes("standard") && unsupported.includes("native")) {
    throw new ZeremInputError('"standard" and "native" cannot both be unsupported: the attacks run on those');
  }
}

async function checkToken<Protocol>(
  chain: MockChain,
  adapter: IntegrationAdapter<Protocol>,
  kind: TokenKind,
): Promise<IntegrationResult[]> {
  const first = { kind, scenario: "deposit" } as const;
  const steps = stepsFor(kind);
  const skip =
    (reason: string) =>
    (step: Omit<Step, "run">): IntegrationResult => ({
      kind: step.kind,
      scenario: step.scenario,
      status: "skipped",
      reason,
    });
  const unsupported = skip("declared unsupported");
  if (adapter.unsupported?.includes(kind)) return [first, ...steps].map(unsupported);

  let rig: Rig | undefined;
  const deposited = await attempt(first, async () => {
    rig = await Rig.create(chain, await TOKEN_KINDS[kind](chain), adapter);
    await scenarios.deposit(rig);
  });
  if (!rig || (deposited.status === "failed" && deposited.code === "reverted")) {
    // SafeERC20 turns this token away at the door, which loses nothing.
    if (rig && kind === "alwaysFalse") return [first, ...steps].map(skip("the protocol refuses deposits of it"));
    return [deposited, ...steps.map(skip("the deposit failed"))];
  }

  await chain.advanceTime("2m"); // The deposit's credit lapses, so that only the budget is left.
  const funded = await chain.snapshot();
  const results = [deposited];
  for (const step of steps) {
    results.push(
      adapter.unsupported?.includes(step.kind) ? unsupported(step) : await attempt(step, () => step.run(rig as Rig)),
    );
    await funded.restore();
  }
  return results;
}

function stepsFor(kind: TokenKind): Step[] {
  const payouts = ["instant", "locked"] as const;
  const steps = [...payouts, ...(EXTRA_SCENARIOS[kind] ?? [])].map((scenario): Step => ({
    kind,
    scenario,
    run: scenarios[scenario],
  }));
  if (kind !== "native") return steps;

  const toReceivers = RECEIVER_KINDS.flatMap((receiver) =>
    payouts.map((scenario): Step => ({
      kind: receiver,
      scenario,
      run: async (rig) => scenarios[scenario](rig, (await rig.chain.receivers[receiver]()).address),
    })),
  );
  return [...steps, ...toReceivers];
}

async function attempt({ kind, scenario }: Omit<Step, "run">, run: () => Promise<void>): Promise<IntegrationResult> {
  try {
    await run();
    return { kind, scenario, status: "passed" };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { kind, scenario, status: "failed", code: error.code, problem: error.message, fix: FIXES[error.code] };
  }
}
