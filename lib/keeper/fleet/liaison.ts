import { readHead } from "../../rpc/chain.ts";
import { firstOwnForged, type HaltTally } from "../actions/halt-tally.ts";
import type { WatchContext } from "../context.ts";
import { StateFile, type WatchState } from "../follow/state.ts";
import type { Member } from "./fleet.ts";

/** Tells the others of the incident in a state file, since the robbed chain's watcher may be unable to start. */
export async function announceSaved(member: Member, path: string, address: string, isDryRun: boolean): Promise<void> {
  // The start reports a file that cannot be read.
  const state = await new StateFile(path).load(member.chainId, address).catch(() => undefined);
  if (state) announce(member, state, isDryRun);
}

function announce({ name, fleet }: Member, state: WatchState, isDryRun: boolean): void {
  fleet.announce(placeOf(state), { name, incident: firstOwnForged(state), isDryRun });
}

function placeOf({ chainId, address }: WatchState): string {
  return `${chainId}:${address}`;
}

/**
 * Tells the other deployments of a forged payout here, and hands theirs to the tally. Each incident halts once: after a
 * resume here, the same incident elsewhere does not halt again, however long its thief goes on.
 */
export class Liaison {
  readonly #context: WatchContext;
  readonly #member: Member;
  readonly #tally: HaltTally;
  readonly #isDryRun: boolean;

  constructor(context: WatchContext, member: Member, tally: HaltTally, isDryRun: boolean) {
    this.#context = context;
    this.#member = member;
    this.#tally = tally;
    this.#isDryRun = isDryRun;
  }

  /** It asks no node, so a chain whose own halt is stuck still warns the others. */
  start(onBulletin: () => void): void {
    const tell = (): void => announce(this.#member, this.#context.state, this.#isDryRun);
    this.#member.fleet.onBulletin(onBulletin);
    this.#tally.onForged = tell;
    tell();
    onBulletin();
  }

  async hear(): Promise<void> {
    const { state, deployment } = this.#context;
    const heard = (state.heard ??= {});
    for (const [other, { name, incident, isDryRun }] of this.#member.fleet.bulletins) {
      if (other === placeOf(state)) continue;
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
