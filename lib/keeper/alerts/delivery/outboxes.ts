// Which channel gets what was saved, when the channels may not be those of the last run.
import type { Service } from "../services.ts";
import { emptyOutbox, type DeliveryState, type Line, type Outbox } from "./state.ts";
import { linesOf } from "./wording.ts";

export interface Assignment {
  readonly outboxes: ReadonlyMap<Service, Outbox>;
  /** The outboxes that no service took. They are no longer in the state. */
  readonly orphans: readonly Outbox[];
}

/** Gives each service the outbox that was filled for its URL, or else the one under its key, and files them anew. */
export function assignOutboxes(state: DeliveryState, services: ReadonlyMap<string, Service>): Assignment {
  const saved = savedOutboxes(state);
  const outboxes = new Map<Service, Outbox>();
  const claim = (service: Service, key: string | undefined): void => {
    const outbox = key === undefined ? undefined : saved.get(key);
    if (key === undefined || !outbox || outboxes.has(service)) return;
    outboxes.set(service, outbox);
    saved.delete(key);
  };
  for (const service of services.values()) {
    claim(service, [...saved].find(([, { fingerprint }]) => fingerprint === service.fingerprint)?.[0]);
  }
  for (const [key, service] of services) claim(service, key);

  state.outbox = emptyOutbox();
  state.outboxes = {};
  for (const [key, service] of services) {
    const outbox = outboxes.get(service) ?? emptyOutbox();
    outbox.fingerprint = service.fingerprint;
    outboxes.set(service, outbox);
    if (key === "") state.outbox = outbox;
    else state.outboxes[key] = outbox;
  }
  return { outboxes, orphans: [...saved.values()] };
}

/** Every outbox by its key, each in today's form. */
export function savedOutboxes(state: DeliveryState): Map<string, Outbox> {
  const saved = new Map([["", state.outbox], ...Object.entries(state.outboxes ?? {})]);
  for (const outbox of saved.values()) {
    const { sending } = outbox;
    if (sending) (outbox.messages ??= []).push({ id: sending.id, text: sending.text, lines: linesOf(sending) });
    outbox.sending = null;
  }
  return saved;
}

/** Every line that waits in an outbox, oldest first. */
export function linesIn({ messages = [], lines }: Pick<Outbox, "messages" | "lines">): Line[] {
  return [...messages.flatMap((message) => message.lines), ...lines];
}
