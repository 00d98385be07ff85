import type { Clock } from "../../base/clock.ts";
import type { Dispatch } from "../alerts/dispatch.ts";
import type { Draft } from "../alerts/types.ts";
import type { WatchState } from "../follow/state.ts";
import { PATIENCE, type Duty } from "./duty.ts";

/** A reason why the watcher may miss a theft, or fail to stop one. */
export interface Trouble extends Pick<Draft, "message" | "token"> {
  /** Whether to keep it from the channels for now, since it may well pass by itself. */
  readonly isYoung?: boolean;
  /** When this changes, the trouble is told again. */
  readonly news?: string;
}

/** Sets the watcher's own troubles apart from the other conditions in the state. */
const PREFIX = "stalled:";
/** A duty is late after `stallAfter`, but within these bounds. */
const LATE_MS = { least: 10_000, most: 30_000 };
/** A node that hangs makes each try long, so failures are an alert after this time, however few they are. */
const FAILING_MS = 30_000;

/** Decides whether the watcher is well. Each trouble is one "stalled" alert, which ends when the trouble does. */
export class Health {
  readonly #dispatch: Dispatch;
  readonly #clock: Clock;
  readonly #stallMs: number;
  readonly #troubles = new Map<string, Trouble>();
  /** The troubles that an earlier run raised. They stand until this one has seen enough to say that they are over. */
  readonly #inherited: Set<string>;

  constructor(state: WatchState, dispatch: Dispatch, clock: Clock, stallMs: number) {
    const subjects = Object.keys(state.findings ?? {}).filter((subject) => subject.startsWith(PREFIX));
    this.#inherited = new Set(subjects.map((subject) => subject.slice(PREFIX.length)));
    this.#dispatch = dispatch;
    this.#clock = clock;
    this.#stallMs = stallMs;
  }

  /** Says how a subject stands. False says that it is in order. */
  set(subject: string, trouble: Trouble | false): void {
    if (!trouble) {
      if (this.#troubles.delete(subject) && !this.#inherited.has(subject)) this.#dispatch.note(PREFIX + subject, false);
      return;
    }
    const { isYoung, news, ...fields } = trouble;
    const hasNews = news !== (this.#troubles.get(subject) ?? trouble).news;
    this.#troubles.set(subject, trouble);
    if (isYoung || (this.#dispatch.isNoted(PREFIX + subject) && !hasNews)) return;
    this.#dispatch.note(PREFIX + subject, { key: `${subject}:${this.#clock.now()}`, type: "stalled", ...fields });
  }

  /** Looks at the duties, and returns why the watcher is not well. Undefined if it is. */
  judge(duties: readonly Duty[]): string | undefined {
    const troubles = duties.flatMap((duty) => this.#troubleOf(duty) ?? []);
    this.set("duties", troubles.find(({ isYoung }) => !isYoung) ?? troubles[0] ?? false);
    const haveAllRun = duties.every(({ hasRun }) => hasRun);
    if (haveAllRun && ![...this.#troubles.values()].some(({ isYoung }) => isYoung)) this.#endInherited();

    const [trouble] = this.#troubles.values();
    return trouble?.message ?? this.#dispatch.problem ?? (haveAllRun ? undefined : "the watcher is starting");
  }

  #troubleOf({ name, failures, failingSince, dueSince }: Duty): Trouble | undefined {
    const overdueMs = this.#clock.now() - (dueSince ?? Infinity);
    const lateMs = Math.min(Math.max(this.#stallMs, LATE_MS.least), LATE_MS.most);
    if (failures === 0 && overdueMs < lateMs) return undefined;

    const problem = failures > 0 ? "is failing" : "is late";
    const hasFailedLong = failures >= PATIENCE || (failures > 0 && this.#clock.now() - failingSince >= FAILING_MS);
    const isYoung = !hasFailedLong && overdueMs < Math.max(this.#stallMs, lateMs);
    return { message: `The watcher ${problem} at ${name}, and may be blind; see its log`, isYoung };
  }

  #endInherited(): void {
    for (const subject of this.#inherited) {
      if (!this.#troubles.has(subject)) this.#dispatch.note(PREFIX + subject, false);
    }
    this.#inherited.clear();
  }
}
