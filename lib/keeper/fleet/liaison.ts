import { readHead } from "../../rpc/chain.ts";
import type { HaltTally } from "../actions/halt-tally.ts";
import type { WatchContext } from "../context.ts";
import type { Member } from "./fleet.ts";

/**
 * Tells the other deployments of a forged payout here, and hands theirs to the tally. Each incident halts once: after a
 * resume here, the same incident elsewhere does not halt again, however long its thief goes on.
 */
export class Liaison {
  readonly #context: WatchContext;
  readonly #member: Member;
  readonly #tally: HaltTally;
  readonly #isDryRun: boolean;
  readonly #self: string;

  constructor(context: WatchContext, member: Member, tally: HaltTally, isDryRun: boolean) {
    this.#context = context;
    this.#member = member;
    this.#tally = tally;
    this.#isDryRun = isDryRun;
    this.#self = `${context.state.chainId}:${context.state.address}`;
  }

  /** It asks no node, so a chain whose own halt is stuck still warns the others. */
  start(onBulletin: () => void): void {
    const { name, fleet } = this.#member;
    const announce = (): void =>
      fleet.announce(this.#self, { name, incident: this.#tally.firstForgedHere, isDryRun: this.#isDryRun });
    fleet.onBulletin(onBulletin);
    this.#tally.onForged = announce;
    announce();
    onBulletin();
  }

  async hear(): Promise<void> {
    const { state, deployment } = this.#context;
    const heard = (state.heard ??= {});
    for (const [other, { name, incident, isDryRun }] of this.#member.fleet.bulletins) {
      if (other === this.#self) continue;
      // A rule that is only being tried must halt nothing.
      const key = isDryRun && !this.#isDryRun ? undefined : incident && `${other}:${incident}`;
      const known = heard[other];
      if (known?.key === key) continue;

      if (known) this.#tally.withdrawForged(new Set([known.key]));
      Reflect.deleteProperty(heard, other);
      // The head is read anew, so that only a resume that comes after the news answers for it.
      if (key) heard[other] = { key, block: (await readHead(deployment.provider)).blockTag, on: name };
    }
    for (const { key, block, on } of Object.values(heard)) this.#tally.countForged(key, block, on);
  }
}
