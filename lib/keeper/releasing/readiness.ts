import { displayAmount } from "../../base/units.ts";
import { isReleaser } from "../../client/releaser/read.ts";
import { readRoleHolders, type RoleHolder } from "../../client/releaser/safes.ts";
import { readHead, type Header } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import type { KnownReleaser } from "./opening.ts";

/** Enough to vouch for one lock and release it. */
const ONE_LOCK_GAS = 600_000n;

/** Whether the releaser can release, and the watcher can pay for that. It tells the watcher's health. */
export class Readiness {
  readonly #context: WatchContext;
  readonly #releaser: KnownReleaser;
  /** Whether both Safes had the releaser enabled at the last look. */
  isEnabled = false;

  constructor(context: WatchContext, releaser: KnownReleaser) {
    this.#context = context;
    this.#releaser = releaser;
    context.health.set("releaser:unread", { message: "The watcher has not looked at the releaser yet", isYoung: true });
  }

  /** Returns the newest block if the releaser is enabled there. A confirmed block would hide that it has been ended. */
  async reviewSafes(): Promise<Header | undefined> {
    const { deployment, health } = this.#context;
    const { address } = this.#releaser.contract;
    const head = await readHead(deployment.provider);
    const holders = await readRoleHolders(deployment, head.blockTag);
    const news = holders.flatMap((holder) => faultOf(holder, address) ?? []).join(", and ");
    const message = `The releaser ${address} cannot release, so locks keep their schedules: ${news}`;
    this.isEnabled = news === "";
    health.set("releaser", !this.isEnabled && { message, news });
    await this.#reviewOthers(holders, head);
    health.set("releaser:unread", false);
    return this.isEnabled ? head : undefined;
  }

  async reviewFunds(verifier: string): Promise<void> {
    const { deployment, health } = this.#context;
    const { provider } = deployment;
    const [balance, { gasPrice }] = await Promise.all([provider.getBalance(verifier), provider.getFeeData()]);
    const message = `The watcher cannot vouch and release: ${verifier} has ${displayAmount(balance, 18)} for gas; fund it`;
    health.set("releaser:gas", balance < ONE_LOCK_GAS * (gasPrice ?? 0n) && { message });
  }

  /** The watcher follows one releaser, and is blind to the vouchers of any other. */
  async #reviewOthers([owner, resolver]: readonly RoleHolder[], { blockTag }: Header): Promise<void> {
    const { deployment, health } = this.#context;
    const others: string[] = [];
    for (const module of owner?.modules ?? []) {
      const mayRelease = module !== this.#releaser.contract.address && resolver?.modules?.includes(module);
      if (mayRelease && (await isReleaser(deployment, module, blockTag))) others.push(module);
    }
    const news = others.join(", ");
    const message = `Both Safes have another releaser enabled, whose vouchers this watcher does not see: ${news}`;
    health.set("releaser:other", others.length > 0 && { message, news });
  }
}

function faultOf({ role, address, modules }: RoleHolder, releaser: string): string | undefined {
  if (!modules) return `the ${role}, ${address}, is not a Safe`;
  return modules.includes(releaser) ? undefined : `the ${role}'s Safe does not have it enabled`;
}
