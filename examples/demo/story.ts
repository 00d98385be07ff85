import { formatTable } from "../../lib/base/table.ts";
import { displayAmount, formatDuration, parseAmount } from "../../lib/base/units.ts";
import type { ZeremClient } from "../../lib/index.ts";
import { createMockChain, type MockChain } from "../../lib/testing/index.ts";
import { NoBreaker } from "../generated/contracts.ts";
import { stageBridge, type StagedBridge } from "./stage.ts";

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
const SPRAY = 300;

/** Tells the whole story with real transactions, on a bridge with Zerem and on its unprotected twin. */
export async function tellStory(print: (text: string) => void): Promise<void> {
  const chain = await createMockChain();
  try {
    await new Story(chain, print, await prepare(chain)).tell();
  } finally {
    await chain.close();
  }
}

/** One bridge, with a token of its own so that the two can be told apart. */
interface World {
  readonly token: string;
  readonly bridge: StagedBridge;
}

interface Worlds {
  readonly zerem: ZeremClient;
  readonly guarded: World;
  readonly unprotected: World;
}

async function prepare(chain: MockChain): Promise<Worlds> {
  const token = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const zerem = await chain.deployZerem({ policies: [{ token, ...POLICY }] });
  const bridge = await stageBridge(chain, zerem.address, token.address);
  await zerem.initSenders([bridge]);
  await token.mint(bridge.address, HOLDINGS);

  const twinToken = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const twin = await stageBridge(chain, (await chain.deploy(NoBreaker)).address, twinToken.address);
  await twinToken.mint(twin.address, HOLDINGS);
  return { zerem, guarded: { token: token.address, bridge }, unprotected: { token: twinToken.address, bridge: twin } };
}

class Story {
  readonly #chain: MockChain;
  readonly #print: (text: string) => void;
  readonly #worlds: Worlds;
  #rows: string[][] = [];

  constructor(chain: MockChain, print: (text: string) => void, worlds: Worlds) {
    [this.#chain, this.#print, this.#worlds] = [chain, print, worlds];
  }

  async tell(): Promise<void> {
    this.#print(
      `A bridge holds ${show(HOLDINGS)} USDC. Zerem locks any withdrawal of ${show(usdc(POLICY.lockThreshold))} or more, and any past`,
    );
    this.#print(
      `a budget of ${show(usdc(POLICY.instantBudget))} a day. A lock waits ${POLICY.unlockDelay}, then unlocks over ${POLICY.unlockPeriod}.`,
    );
    await this.#ordinaryDay();
    await this.#theft();
    const recovered = await this.#response();
    await this.#outcome(recovered);
  }

  async #ordinaryDay(): Promise<void> {
    const { zerem } = this.#worlds;
    await this.#withdraw("alice", "2_500");
    await this.#withdraw("bob", "99_999.99");
    await this.#withdraw("carol", "900_000");
    this.#flush("1. Ordinary users are paid at once. A large withdrawal is locked.");

    const { lockId, unlockStart, unlockEnd } = await zerem.getLock(1);
    const opened = await this.#chain.now();
    const rows: string[][] = [];
    for (const time of [unlockStart, (unlockStart + unlockEnd) / 2n, unlockEnd]) {
      await this.#chain.setNextTime(time);
      await zerem.unlockMany([lockId]);
      const paid = await this.#chain.balanceOf(this.#worlds.guarded.token, this.#chain.accounts.carol);
      rows.push([formatDuration(time - opened), show(paid), show((await zerem.getLock(lockId)).balance ?? 0n)]);
    }
    this.#print(
      `\n2. It unlocks by itself. Anyone may pay it out.\n\n${formatTable(["After", "carol has", "In escrow"], rows, [1, 2])}`,
    );
  }

  async #theft(): Promise<void> {
    await this.#withdraw("thief", "15_000_000");
    await this.#withdraw("thief", "99_999", SPRAY / 2);
    await this.#withdraw("alice", "40_000");
    await this.#withdraw("thief", "99_999", SPRAY / 2);
    this.#flush(
      "3. The validator's key is stolen. The thief tries one huge withdrawal, then hundreds under the threshold.",
    );
  }

  /** Returns how much was recovered. */
  async #response(): Promise<bigint> {
    const { zerem, guarded, unprotected } = this.#worlds;
    const { guardian, resolver, thief } = this.#chain.accounts;
    const step = (who: string, what: string): number => this.#rows.push([who, what]);

    await this.#chain.advanceTime("20m");
    await zerem.connect(guardian).haltAll();
    step(
      "guardian",
      `halts everything in one transaction: ${(await zerem.listLocks({ status: "halted" })).length} locks are held`,
    );
    for (const { bridge } of [guarded, unprotected]) await bridge.replaceValidator();
    step("owner", "replaces the bridge's validator");

    const stolen = (await zerem.listLocks({ beneficiary: thief })).map(({ lockId }) => lockId);
    await zerem.connect(guardian).freeze(stolen);
    step("guardian", `freezes the thief's ${stolen.length} locks`);
    await zerem.connect(resolver).resumeAll();
    const { rulingIds } = await zerem.connect(resolver).proposeRuling("liquidate", stolen);
    step("resolver", `resumes, and proposes to liquidate the frozen locks in ${rulingIds.length} rulings`);
    for (const rulingId of rulingIds) await zerem.confirmRuling(rulingId);
    const { liquidationNoticeSec } = await zerem.getSettings();
    step("owner", `confirms them, which starts a public notice of ${formatDuration(liquidationNoticeSec)}`);

    await this.#chain.advanceTime(liquidationNoticeSec);
    step(
      "anyone",
      `pays out what is due: ${(await zerem.unlockAll()).paidLockIds.length} honest lock, and none of the thief's`,
    );
    for (const rulingId of rulingIds) await zerem.executeRuling(rulingId);
    step(
      "anyone",
      `runs the rulings: ${(await zerem.listLocks({ status: "liquidated" })).length} locks go to recovery`,
    );
    const recovered = await guarded.bridge.restore();
    step("recovery", `gives ${show(recovered)} back to the bridge, with no claim on the other chain`);
    this.#print(
      `\n4. The team responds. No one key could do this alone.\n\n${formatTable(["Who", "What"], this.#rows)}`,
    );
    return recovered;
  }

  async #outcome(recovered: bigint): Promise<void> {
    const { thief, recovery, alice, bob, carol } = this.#chain.accounts;
    const row = async (title: string, holders: (world: World) => { address: string }[]): Promise<string[]> => {
      const cells = [this.#worlds.guarded, this.#worlds.unprotected].map(async (world) => {
        const balances = await Promise.all(holders(world).map((holder) => this.#chain.balanceOf(world.token, holder)));
        return show(balances.reduce((total, balance) => total + balance));
      });
      return [title, ...(await Promise.all(cells))];
    };
    const rows = [
      await row("Stolen", () => [thief]),
      ["Recovered", show(recovered), show(await this.#chain.balanceOf(this.#worlds.unprotected.token, recovery))],
      await row("Paid to honest users", () => [alice, bob, carol]),
      await row("Now in the bridge", ({ bridge }) => [bridge]),
    ];
    this.#print(
      `\n5. The balances, beside the same attack on an unprotected bridge.\n\n${formatTable(["USDC", "With Zerem", "Unprotected"], rows, [1, 2])}`,
    );
  }

  /** Withdraws from both bridges, and notes what Zerem did. */
  async #withdraw(who: keyof MockChain["accounts"], amount: string, times: number = 1): Promise<void> {
    const { zerem, guarded, unprotected } = this.#worlds;
    const to = this.#chain.accounts[who].address;
    const total = { instant: 0n, locked: 0n };
    for (let count = 0; count < times; count++) {
      await unprotected.bridge.withdraw(to, usdc(amount));
      for (const payout of zerem.readPayouts(await guarded.bridge.withdraw(to, usdc(amount)))) {
        total[payout.instant ? "instant" : "locked"] += payout.amount;
      }
    }
    this.#rows.push([
      who,
      `${times > 1 ? `${times} x ` : ""}${show(usdc(amount))}`,
      show(total.instant),
      show(total.locked),
    ]);
  }

  #flush(heading: string): void {
    this.#print(
      `\n${heading}\n\n${formatTable(["Who", "Withdraws", "Paid at once", "Locked"], this.#rows, [1, 2, 3])}`,
    );
    this.#rows = [];
  }
}
