// What the watchers of one process share. None of them ever waits here for another's node.
import type { Pace } from "../alerts/delivery/context.ts";

/** One deployment among several. */
export interface Member {
  readonly name: string;
  /** The chain that its nodes must be on. */
  readonly chainId: bigint;
  readonly fleet: Fleet;
  /** Whether it halts when another that has this halts for a forged payout, and has the others halt with it. */
  readonly haltsTogether: boolean;
}

/** What a watcher tells the others of its own deployment. */
export interface Bulletin {
  readonly name: string;
  /** The key of the first forged payout that no resume has answered for. Undefined if there is none. */
  readonly incident: string | undefined;
  readonly isDryRun: boolean;
}

export class Fleet {
  /** By chain and address. A watcher that has neither started nor saved a state has none. */
  readonly bulletins = new Map<string, Bulletin>();
  readonly #paces = new Map<string, Pace>();
  readonly #listeners = new Set<() => void>();
  /** Those that halt together, and may still find a forged payout. */
  readonly #busy = new Set<string>();
  #release = (): void => undefined;
  readonly #allCaughtUp = new Promise<void>((resolve) => (this.#release = resolve));

  join(name: string, chainId: bigint, haltsTogether: boolean): Member {
    if (haltsTogether) this.#busy.add(name);
    return { name, chainId, fleet: this, haltsTogether };
  }

  /** A service limits the posts to one URL, whichever chain they are about. */
  paceOf(fingerprint: string): Pace {
    const pace = this.#paces.get(fingerprint) ?? { restUntil: 0 };
    this.#paces.set(fingerprint, pace);
    return pace;
  }

  announce(deployment: string, bulletin: Bulletin): void {
    const last = this.bulletins.get(deployment);
    this.bulletins.set(deployment, bulletin);
    if (!last || last.incident !== bulletin.incident) for (const listener of this.#listeners) listener();
  }

  onBulletin(listener: () => void): void {
    this.#listeners.add(listener);
  }

  /** For single runs: says that this one will find nothing more. Resolves once all that halt together have said so. */
  caughtUp(name: string): Promise<void> {
    this.#busy.delete(name);
    if (this.#busy.size === 0) this.#release();
    return this.#allCaughtUp;
  }
}
