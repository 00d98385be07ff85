import { sum } from "../../lib/base/integers.ts";
import { formatTable } from "../../lib/base/table.ts";
import { displayAmount, formatDuration, parseAmount, parseDuration } from "../../lib/base/units.ts";
import type { ZeremClient } from "../../lib/index.ts";
import { SEVERITY_OF, wakesNobody, type Alert } from "../../lib/keeper/alerts/types.ts";
import type { LockStatus } from "../../lib/pure/index.ts";
import type { AccountName, MockChain } from "../../lib/testing/index.ts";
import { NoBreaker } from "../generated/contracts.ts";
import { Lookout } from "./lookout.ts";
import { stageSource, type Source } from "./source.ts";
import { FIRST_FORGED_ID, stageBridge, type StagedBridge } from "./stage.ts";
import { Timeline } from "./timeline.ts";
import { stageVerifiers, type Verifiers } from "./verifiers.ts";

const usdc = (amount: string): bigint => parseAmount(amount, 6);
const show = (amount: bigint): string => displayAmount(amount, 6);

const HOLDINGS = usdc("50_000_000");
const POLICY = {
  lockThreshold: "100000",
  instantBudget: "500000",
  budgetWindow: "24h",
  unlockDelay: "6h",
  unlockPeriod: "18h",
};
const RELEASE_BUDGET = usdc("20_000_000");
const RELEASE_WAIT_SEC = 600n;
const USERS = ["alice", "bob", "carol"] as const;
const SPRAY = 100;
const CLOCK_SKEW_SEC = 300n;
/** From one step of the story to the next. */
const STEP_SEC = 12n;

/** Tells the whole story with real transactions, on a bridge with Zerem and on its unprotected twin. */
export async function tellStory(print: (text: string) => void): Promise<void> {
  const timeline = new Timeline(BigInt(Date.UTC(2025, 0, 1) / 1000));
  try {
    await new Story(await prepare(timeline), print).tell();
  } finally {
    await timeline.close();
  }
}

/** One bridge, with a token of its own so that the two can be told apart. */
interface World {
  readonly token: string;
  readonly bridge: StagedBridge;
}

interface Stage {
  readonly timeline: Timeline;
  /** The chain on which the bridges pay. */
  readonly chain: MockChain;
  readonly source: Source;
  readonly zerem: ZeremClient;
  readonly lookout: Lookout;
  readonly verifiers: Verifiers;
  readonly guarded: World;
  readonly unprotected: World;
}

/** Someone's withdrawals of one amount. */
interface Withdrawals {
  readonly who: AccountName;
  readonly amount: bigint;
  readonly hashes: readonly string[];
  readonly instant: bigint;
  readonly locked: bigint;
}

async function prepare(timeline: Timeline): Promise<Stage> {
  const chain = await timeline.startChain();
  const token = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const zerem = await chain.deployZerem({ policies: [{ token, ...POLICY }] });
  const bridge = await stageBridge(chain, zerem.address, token.address);
  await zerem.initSenders([bridge]);
  await token.mint(bridge.address, HOLDINGS);

  const twinToken = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const twin = await stageBridge(chain, (await chain.deploy(NoBreaker)).address, twinToken.address);
  await twinToken.mint(twin.address, HOLDINGS);

  const plan = { bridge: bridge.address, tokens: [token.address], depositors: USERS, clockSkew: CLOCK_SKEW_SEC };
  const source = await stageSource(timeline, plan);
  const terms = { waitSec: RELEASE_WAIT_SEC, budgets: [{ token: token.address, amount: RELEASE_BUDGET }] };
  const verifiers = await stageVerifiers({ timeline, chain, zerem }, source, terms);
  const duties = { haltForged: true, releaser: verifiers.releaser };
  // A new watcher pages for a change of roles until that is a day old.
  await timeline.waitUntil(timeline.now + parseDuration("1d"));
  return {
    timeline,
    chain,
    source,
    zerem,
    lookout: new Lookout(timeline, zerem.connect(chain.accounts.guardian), source, duties),
    verifiers,
    guarded: { token: token.address, bridge },
    unprotected: { token: twinToken.address, bridge: twin },
  };
}

function lockIdsOf(alerts: readonly Alert[], action: Alert["action"]): bigint[] {
  return alerts.flatMap((alert) => (alert.action === action ? (alert.lockIds ?? []) : [])).map(BigInt);
}

class Story {
  readonly #stage: Stage;
  readonly #print: (text: string) => void;
  #nextForgedId = FIRST_FORGED_ID;
  /** How many withdrawals have gone through Zerem. */
  #sent = 0;

  constructor(stage: Stage, print: (text: string) => void) {
    this.#stage = stage;
    this.#print = print;
  }

  async tell(): Promise<void> {
    const [threshold, budget] = [POLICY.lockThreshold, POLICY.instantBudget].map((amount) => show(usdc(amount)));
    this.#print(`A bridge holds ${show(HOLDINGS)} USDC, and pays what is deposited on another chain.`);
    this.#print(`Zerem locks any withdrawal of ${threshold} or more, and any past a budget of ${budget} a day.`);
    this.#print(`A lock waits ${POLICY.unlockDelay}, then unlocks over ${POLICY.unlockPeriod}.`);
    this.#print("A watcher looks for the deposit behind each payout.");
    this.#print(`Two more, the verifiers, can together release ${show(RELEASE_BUDGET)} a day of locks that have one.`);
    await this.#ordinaryDay();
    await this.#earlyRelease();
    await this.#theft();
    await this.#outcome(await this.#response());
  }

  async #ordinaryDay(): Promise<void> {
    const { timeline, lookout } = this.#stage;
    const withdrawals = [
      await this.#cross("alice", "2_500"),
      await this.#cross("bob", "99_999.99"),
      await this.#cross("carol", "900_000"),
    ];
    await lookout.lookAt(timeline.now + STEP_SEC);
    this.#scene(
      "1. Users deposit on one chain, and are paid on the other. A large withdrawal is locked.",
      await this.#tabulate(withdrawals),
    );
    const pages = lookout.alerts.filter((alert) => SEVERITY_OF[alert.type] === "critical" && !wakesNobody(alert));
    this.#print(`\nAlerts that page someone: ${pages.length}`);
  }

  async #earlyRelease(): Promise<void> {
    const { timeline, chain, zerem, verifiers, guarded } = this.#stage;
    const { lockId, unlockStart } = await zerem.getLock(1);
    const opened = unlockStart - parseDuration(POLICY.unlockDelay);
    const rows: string[][] = [];
    for (const time of [timeline.now, timeline.now + RELEASE_WAIT_SEC]) {
      await verifiers.lookAt(time);
      const paid = await chain.balanceOf(guarded.token, chain.accounts.carol);
      const { balance = 0n } = await zerem.getLock(lockId);
      const deeds = verifiers.lookouts.map(({ alerts }) => alerts.find((alert) => alert.time === time && alert.action));
      rows.push([
        formatDuration(time - opened),
        ...deeds.map((deed) => deed?.message ?? "-"),
        show(paid),
        show(balance),
      ]);
    }
    this.#scene(
      `2. Both verifiers vouch for it, and it is paid ${formatDuration(RELEASE_WAIT_SEC)} later. Without them it would take a day.`,
      formatTable(["After", "One verifier", "The other", "carol has", "In escrow"], rows, [3, 4]),
    );
    await timeline.waitUntil(opened + parseDuration(POLICY.budgetWindow));
  }

  async #theft(): Promise<void> {
    const { timeline, lookout, verifiers } = this.#stage;
    const withdrawals = [
      await this.#forge("15_000_000", 1),
      await this.#forge("99_999", SPRAY / 2),
      await this.#cross("alice", "40_000"),
      await this.#forge("99_999", SPRAY / 2),
    ];
    await verifiers.lookAt(timeline.now);
    // Only now can the source chain show that no deposit is still on its way.
    await lookout.lookAt(timeline.now + CLOCK_SKEW_SEC + STEP_SEC);
    this.#scene(
      "3. The validator's key is stolen. The thief signs one huge withdrawal, then many under the threshold.",
      await this.#tabulate(withdrawals),
    );
  }

  /** Returns how much was recovered. Nobody here knows the thief's address. */
  async #response(): Promise<bigint> {
    const { timeline, zerem, lookout, verifiers, guarded, unprotected } = this.#stage;
    const { owner, resolver } = verifiers.safes;
    const rows: string[][] = [];
    const step = (who: string, what: string): number => rows.push([who, what]);
    const locksThatAre = async (status: LockStatus): Promise<bigint[]> =>
      (await zerem.listLocks({ status })).map(({ lockId }) => lockId);

    const forged = lookout.alerts.filter(({ type }) => type === "forged");
    const frozen = await locksThatAre("frozen");
    const halted = await locksThatAre("halted");
    const vouched = new Set(verifiers.lookouts.flatMap(({ alerts }) => lockIdsOf(alerts, "vouch")));
    const vouchedOf = (lockIds: readonly bigint[]): number => lockIds.filter((lockId) => vouched.has(lockId)).length;
    step(
      "verifiers",
      `vouch for ${vouchedOf(halted)} lock with a deposit, and for ${vouchedOf(frozen)} of the ${frozen.length} with none`,
    );
    step("watcher", `finds no deposit for ${forged.length} payouts after ${formatDuration(CLOCK_SKEW_SEC)}, and pages`);
    step("watcher", `halts everything, and freezes ${frozen.length} forged locks: ${halted.length} other is held`);

    await timeline.waitUntil(timeline.now + parseDuration("20m"));
    for (const { bridge } of [guarded, unprotected]) await bridge.replaceValidator();
    step("owner", "replaces the bridge's validator");
    await resolver.execute(await zerem.calldata.resumeAll());
    await resolver.execute(await zerem.calldata.proposeRuling("liquidate", frozen));
    const rulingIds = (await zerem.listRulings())
      .filter(({ status }) => status === "proposed")
      .map(({ rulingId }) => rulingId);
    step("resolver", "resumes, and proposes to liquidate the frozen locks");

    await verifiers.lookAt(timeline.now + STEP_SEC);
    const paid = await locksThatAre("paid");
    const paidOf = (lockIds: readonly bigint[]): number => lockIds.filter((lockId) => paid.includes(lockId)).length;
    step("verifiers", `release ${paidOf(halted)} lock that the halt held, and ${paidOf(frozen)} of the thief's`);
    for (const rulingId of rulingIds) await owner.execute(await zerem.calldata.confirmRuling(rulingId));
    const { liquidationNoticeSec } = await zerem.getSettings();
    step("owner", `confirms that ruling, which starts a public notice of ${formatDuration(liquidationNoticeSec)}`);

    await timeline.waitUntil(timeline.now + liquidationNoticeSec);
    for (const rulingId of rulingIds) await zerem.executeRuling(rulingId);
    step("anyone", `runs the ruling: ${(await locksThatAre("liquidated")).length} locks go to recovery`);
    const recovered = await guarded.bridge.restore();
    step("recovery", `gives ${show(recovered)} back to the bridge, with no claim on the other chain`);
    this.#scene(
      "4. The watcher stops the theft, and the team recovers it. No one key could do this alone.",
      formatTable(["Who", "What"], rows),
    );
    return recovered;
  }

  async #outcome(recovered: bigint): Promise<void> {
    const { chain, guarded, unprotected } = this.#stage;
    const { thief, recovery } = chain.accounts;
    const row = async (title: string, holders: (world: World) => { address: string }[]): Promise<string[]> => {
      const cells = [guarded, unprotected].map(async (world) =>
        show(sum(await Promise.all(holders(world).map((holder) => chain.balanceOf(world.token, holder))))),
      );
      return [title, ...(await Promise.all(cells))];
    };
    const rows = [
      await row("Stolen", () => [thief]),
      ["Recovered", show(recovered), show(await chain.balanceOf(unprotected.token, recovery))],
      await row("Paid to honest users", () => USERS.map((name) => chain.accounts[name])),
      await row("Now in the bridge", ({ bridge }) => [bridge]),
    ];
    this.#scene(
      "5. The balances, beside the same attack on an unprotected bridge.",
      formatTable(["USDC", "With Zerem", "Unprotected"], rows, [1, 2]),
    );
  }

  /** Deposits on the source chain, and withdraws against that deposit. */
  async #cross(who: AccountName, amount: string): Promise<Withdrawals> {
    const { chain, source, guarded } = this.#stage;
    const id = await source.deposit(who, guarded.token, chain.accounts[who].address, usdc(amount));
    return this.#withdraw(who, usdc(amount), [id]);
  }

  /** Withdraws against ids that no deposit has. */
  #forge(amount: string, times: number): Promise<Withdrawals> {
    const ids = Array.from({ length: times }, () => this.#nextForgedId++);
    return this.#withdraw("thief", usdc(amount), ids);
  }

  /** Withdraws from both bridges, and notes what Zerem did. */
  async #withdraw(who: AccountName, amount: bigint, ids: readonly bigint[]): Promise<Withdrawals> {
    const { timeline, chain, zerem, guarded, unprotected } = this.#stage;
    const to = chain.accounts[who].address;
    const hashes: string[] = [];
    const total = { instant: 0n, locked: 0n };
    timeline.moveTo(timeline.now + STEP_SEC);
    for (const id of ids) {
      await unprotected.bridge.withdraw(to, amount, unprotected.token, id);
      const receipt = await guarded.bridge.withdraw(to, amount, guarded.token, id);
      hashes.push(receipt.hash);
      for (const payout of zerem.readPayouts(receipt)) total[payout.instant ? "instant" : "locked"] += payout.amount;
    }
    this.#sent += ids.length;
    return { who, amount, hashes, ...total };
  }

  async #tabulate(withdrawals: readonly Withdrawals[]): Promise<string> {
    const verdictOf = await this.#stage.lookout.readVerdicts(this.#sent);
    const rows = withdrawals.map(({ who, amount, hashes, instant, locked }) => [
      who,
      `${hashes.length > 1 ? `${hashes.length} x ` : ""}${show(amount)}`,
      show(instant),
      show(locked),
      [...new Set(hashes.map(verdictOf))].join(", "),
    ]);
    return formatTable(["Who", "Withdraws", "Paid at once", "Locked", "Verdict"], rows, [1, 2, 3]);
  }

  #scene(heading: string, table: string): void {
    this.#print(`\n${heading}\n\n${table}`);
  }
}
