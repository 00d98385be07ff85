import { isHexString } from "ethers";
import { show, ZeremInputError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { createMockChain, type MockChain } from "../chain.ts";
import type { IntegrationAdapter } from "./adapter.ts";
import { CallLog } from "./coverage.ts";
import { Exit } from "./exit.ts";
import { RECEIVER_KINDS, TOKEN_KINDS, type TokenKind } from "./kinds.ts";
import {
  Failure,
  FIXES,
  toReport,
  type Case,
  type IntegrationReport,
  type IntegrationResult,
  type RoundTrip,
} from "./report.ts";
import { DEPOSIT, Rig } from "./rig.ts";
import { findRoundTrip } from "./round-trip.ts";
import { deposit } from "./scenarios.ts";
import { stepsFor, waysOutFor } from "./steps.ts";

/** What one kind of token showed. */
interface Findings {
  readonly results: readonly IntegrationResult[];
  readonly roundTrip?: RoundTrip;
}

/** Where two tokens differ, the quicker round trip is the one that an attacker would use. */
const QUICKEST_FIRST: readonly RoundTrip[] = ["immediate", "delayed", "none"];

/**
 * Runs your protocol's deposits and withdrawals against every mock token and receiver, thefts, shortcuts, re-entry and
 * loops. It sees only the paths that the adapter drives. It uses a chain of its own, or leaves `options.chain` as it was.
 */
export async function checkIntegration<Protocol>(
  adapter: IntegrationAdapter<Protocol, Hex>,
  options: { chain?: MockChain } = {},
): Promise<IntegrationReport> {
  const tokenKinds = Object.keys(TOKEN_KINDS) as TokenKind[];
  checkAdapter(adapter, tokenKinds);

  const chain = options.chain ?? (await createMockChain());
  const start = await chain.snapshot();
  try {
    const findings: Findings[] = [];
    const callLog = new CallLog(chain);
    for (const kind of tokenKinds) {
      findings.push(await checkToken(chain, adapter as IntegrationAdapter<unknown, Hex>, kind, callLog));
    }

    const results = findings.flatMap((each) => each.results);
    const roundTrip = QUICKEST_FIRST.find((trip) => findings.some((each) => each.roundTrip === trip));
    return toReport(results, roundTrip ?? "unknown", callLog.toCoverage());
  } finally {
    await (options.chain ? start.restore() : chain.close());
  }
}

function checkAdapter<Protocol>(adapter: IntegrationAdapter<Protocol, Hex>, tokenKinds: TokenKind[]): void {
  const missing = (["deploy", "deposit", "withdraw"] as const).find((name) => typeof adapter?.[name] !== "function");
  if (missing) throw new ZeremInputError(`the adapter needs a ${missing} function`);

  for (const group of ["waysOut", "waysIn", "loops"] as const) {
    const [name] = Object.entries(adapter[group] ?? {}).find(([, way]) => typeof way !== "function") ?? [];
    if (name !== undefined)
      throw new ZeremInputError(`${group} must hold functions by name, and ${show(name)} is not one`);
  }

  checkTelling(adapter);
  if (adapter.abi !== undefined && !Array.isArray(adapter.abi)) {
    throw new ZeremInputError("the adapter's abi must be an array");
  }

  const { unsupported = [] } = adapter;
  const kinds = [...tokenKinds, ...RECEIVER_KINDS];
  const unknown = unsupported.find((kind) => !kinds.includes(kind));
  if (unknown !== undefined)
    throw new ZeremInputError(`unsupported has ${show(unknown)}; the kinds are ${kinds.join(", ")}`);
  if (unsupported.includes("standard") && unsupported.includes("native")) {
    throw new ZeremInputError('"standard" and "native" cannot both be unsupported: the attacks run on those');
  }
}

function checkTelling<Protocol>(adapter: IntegrationAdapter<Protocol, Hex>): void {
  for (const [name, way] of Object.entries(adapter.waysThatTell ?? {})) {
    if (typeof way?.send !== "function" || typeof way.amountTold !== "function") {
      throw new ZeremInputError(`${show(name)} of waysThatTell needs the functions send and amountTold`);
    }
    if (way.answer !== undefined && !isHexString(way.answer, true)) {
      throw new ZeremInputError(`the answer of ${show(name)} in waysThatTell must be bytes in hex`);
    }
    if (Object.hasOwn(adapter.waysOut ?? {}, name)) {
      throw new ZeremInputError(`${show(name)} is in both waysOut and waysThatTell`);
    }
  }
  const { harmlessCalls = [] } = adapter;
  if (!Array.isArray(harmlessCalls) || !harmlessCalls.every((selector) => isHexString(selector, 4))) {
    throw new ZeremInputError('harmlessCalls must be a list of selectors, such as "0x1234abcd"');
  }
}

async function checkToken(
  chain: MockChain,
  adapter: IntegrationAdapter<unknown, Hex>,
  kind: TokenKind,
  callLog: CallLog,
): Promise<Findings> {
  const first = { kind, scenario: "deposit" } as const;
  const steps = stepsFor(kind, adapter);
  if (adapter.unsupported?.includes(kind))
    return { results: [first, ...steps].map((step) => skipped(step, UNSUPPORTED)) };

  let rig: Rig | undefined;
  let credited = DEPOSIT;
  const deposited = await attempt(first, async () => {
    rig = await Rig.create(chain, await TOKEN_KINDS[kind](chain), adapter, callLog);
    credited = await deposit(rig, DEPOSIT);
  });
  const code = deposited.status === "failed" ? deposited.code : undefined;
  // SafeERC20 turns this token away at the door, which loses nothing.
  if (rig && kind === "alwaysFalse" && code === "reverted") {
    return { results: [first, ...steps].map((step) => skipped(step, "the protocol refuses deposits of it")) };
  }
  if (!rig || code === "reverted" || code === "adapterThrew") {
    return { results: [deposited, ...steps.map((step) => skipped(step, "the deposit failed"))] };
  }

  await chain.advanceTime("2m"); // The deposit's credit lapses, so that only the budget is left.
  const exits = new Map<string | undefined, Exit>();
  for (const way of waysOutFor(kind, adapter)) exits.set(way, await Exit.explore(rig, way));

  const funded = { rig, credited, exits };
  const results = [deposited];
  for (const step of steps) {
    if (adapter.unsupported?.includes(step.kind)) results.push(skipped(step, UNSUPPORTED));
    else results.push(await attempt(step, () => funded.rig.trying(() => step.run(funded))));
  }
  if (kind !== "standard" && kind !== "native") return { results };
  await rig.listFunctions();
  return { results, roundTrip: await findRoundTrip(exits.get(undefined) as Exit) };
}

const UNSUPPORTED = "declared unsupported";

function caseOf({ kind, scenario, way }: Case): Case {
  return way === undefined ? { kind, scenario } : { kind, scenario, way };
}

function skipped(step: Case, reason: string): IntegrationResult {
  return { ...caseOf(step), status: "skipped", reason };
}

async function attempt(step: Case, run: () => Promise<unknown>): Promise<IntegrationResult> {
  try {
    const reason = await run();
    return typeof reason === "string" ? skipped(step, reason) : { ...caseOf(step), status: "passed" };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { ...caseOf(step), status: "failed", code: error.code, problem: error.message, fix: FIXES[error.code] };
  }
}
