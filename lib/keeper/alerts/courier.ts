import type { DeliveryState } from "./delivery/state.ts";
import type { Alert } from "./types.ts";

/** Saves the state and hands alerts over, in an order by which a crash repeats an alert and never loses one. */
export class Courier {
  readonly #state: DeliveryState;
  readonly #save: () => Promise<void>;
  readonly #onAlert: (alert: Alert) => void | Promise<void>;
  #last: Promise<unknown> = Promise.resolve();

  constructor(state: DeliveryState, save: () => Promise<void>, onAlert: (alert: Alert) => void | Promise<void>) {
    this.#state = state;
    this.#save = save;
    this.#onAlert = onAlert;
  }

  /** Returns what went wrong, and does not throw it: neither a full disk nor a handler may keep back a halt. */
  deliver(): Promise<unknown[]> {
    const delivery = this.#last.then(() => this.#deliver());
    this.#last = delivery;
    return delivery;
  }

  async #deliver(): Promise<unknown[]> {
    const failures: unknown[] = [];
    const save = async (): Promise<void> => {
      await this.#save().catch((error: unknown) => failures.push(error));
    };
    // An alert that is raised meanwhile has not been saved, and waits for the next delivery.
    const alerts = [...this.#state.undelivered];
    await save();
    if (alerts.length === 0) return failures;

    let delivered = 0;
    try {
      for (const alert of alerts) {
        await this.#onAlert(alert);
        delivered++;
      }
    } catch (error) {
      failures.push(error);
    }
    this.#state.undelivered.splice(0, delivered);
    await save();
    return failures;
  }
}
