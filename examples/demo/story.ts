import { sum } from "../../lib/base/integers.ts";
import { formatTable } from "../../lib/base/table.ts";
import { displayAmount, formatDuration, parseAmount, parseDuration } from "../../lib/base/units.ts";
import type { ZeremClient } from "../../lib/index.ts";
import { SEVERITY_OF, wakesNobody } from "../../lib/keeper/alerts/types.ts";
import type { LockStatus } from "../../lib/pure/index.ts";
import type { AccountName, MockChain } from "../../lib/testing/index.ts";
import { NoBreaker } from "../generated/contracts.ts";
import { Lookout } from "./lookout.ts";
import { stageSource, type Source } from "./source.ts";
import { FIRST_FORGED_ID, stageBridge, type StagedBridge } from "./stage.ts";
import { Timeline } from "./timeline.ts";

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
  return {
    timeline,
    chain,
    source,
    zerem,
    lookout: new Lookout(timeline, zerem.connect(chain.accounts.guardian), source),
    guarded: { token: token.address, bridge },
    unprotected: { token: twinToken.address, bridge: twin },
  };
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
    await this.#ordinaryDay();
    await this.#unlocking();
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

  async #unlocking(): Promise<void> {
    const { timeline, chain, zerem, guarded } = this.#stage;
    const { lockId, unlockStart, unlockEnd } = await zerem.getLock(1);
    const opened = unlockStart - parseDuration(POLICY.unlockDelay);
    const rows: string[][] = [];
    for (const time of [unlockStart, (unlockStart + unlockEnd) / 2n, unlockEnd]) {
      await timeline.waitUntil(time);
      await zerem.unlockMany([lockId]);
      const paid = await chain.balanceOf(guarded.token, chain.accounts.carol);
      rows.push([formatDuration(time - opened), show(paid), show((await zerem.getLock(lockId)).balance ?? 0n)]);
    }
    this.#scene(
      "2. It unlocks by itself. Anyone may pay it out.",
      formatTable(["After", "carol has", "In escrow"], rows, [1, 2]),
    );
  }

  async #theft(): Promise<void> {
    const { timeline, lookout } = this.#stage;
    const withdrawals = [
      await this.#forge("15_000_000", 1),
      await this.#forge("99_999", SPRAY / 2),
      await this.#cross("alice", "40_000"),
      await this.#forge("99_999", SPRAY / 2),
    ];
    // Only now can the source chain show that no deposit is still on its way.
    await lookout.lookAt(timeline.now + CLOCK_SKEW_SEC + STEP_SEC);
    this.#scene(
      "3. The validator's key is stolen. The thief signs one huge withdrawal, then many under the threshold.",
      await this.#tabulate(withdrawals),
    );
  }

  /** Returns how much was recovered. Nobody here knows the thief's address. */
  async #response(): Promise<bigint> {
    const { timeline, chain, zerem, lookout, guarded, unprotected } = this.#stage;
    const { resolver } = chain.accounts;
    const rows: string[][] = [];
    const step = (who: string, what: string): number => rows.push([who, what]);
    const locksThatAre = async (status: LockStatus): Promise<bigint[]> =>
      (await zerem.listLocks({ status })).map(({ lockId }) => lockId);

    const forged = lookout.alerts.filter(({ type }) => type === "forged");
    const frozen = await locksThatAre("frozen");
    const halted = await locksThatAre("halted");
    step("watcher", `finds no deposit for ${forged.length} payouts after ${formatDuration(CLOCK_SKEW_SEC)}, and pages`);
    step("watcher", `halts everything, and freezes ${frozen.length} forged locks: ${halted.length} other is held`);

    await timeline.waitUntil(timeline.now + parseDuration("20m"));
    for (const { bridge } of [guarded, unprotected]) await bridge.replaceValidator();
    step("owner", "replaces the bridge's validator");
    await zerem.connect(resolver).resumeAll();
    const { rulingIds } = await zerem.connect(resolver).proposeRuling("liquidate", frozen);
    step("resolver", "resumes, and proposes to liquidate the frozen locks");
    for (const rulingId of rulingIds) await zerem.confirmRuling(rulingId);
    const { liquidationNoticeSec } = await zerem.getSettings();
    step("owner", `confirms that ruling, which starts a public notice of ${formatDuration(liquidationNoticeSec)}`);

    await timeline.waitUntil(timeline.now + liquidationNoticeSec);
    const { paidLockIds } = await zerem.unlockAll();
    step("anyone", `pays out what is due: ${paidLockIds.length} lock, and none that is frozen`);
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
