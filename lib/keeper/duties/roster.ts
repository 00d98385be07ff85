import { Duty, type DutyTerms, type Turn } from "./duty.ts";

/** All the duties of one watcher. */
export class Roster {
  readonly duties: Duty[] = [];
  readonly #terms: DutyTerms;

  constructor(terms: DutyTerms) {
    this.#terms = terms;
  }

  /** @param next A duty to wake after each turn, however it ends. */
  add(name: string, turn: Turn, next?: Duty): Duty {
    const duty = new Duty(
      name,
      next ? async () => (await turn().finally(() => next.wake())) ?? undefined : turn,
      this.#terms,
    );
    this.duties.push(duty);
    return duty;
  }

  /** Resolves once no duty has anything left to do. In a lasting run, that is when it has been stopped. */
  async idle(): Promise<void> {
    for (;;) {
      const working = this.duties.flatMap((duty) => (duty.working ? [duty.working] : []));
      if (working.length === 0) return;
      await Promise.all(working);
    }
  }
}
