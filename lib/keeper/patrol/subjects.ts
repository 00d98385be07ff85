import type { WatchContext } from "../context.ts";

/** Ends the conditions of this kind whose account is no longer among those looked at. Nothing else would end them. */
export function endOthers({ state, alerts }: WatchContext, kind: string, accounts: readonly string[]): void {
  for (const subject of Object.keys(state.findings ?? {})) {
    const [itsKind, account = ""] = subject.split(":");
    if (itsKind === kind && !accounts.includes(account)) alerts.note(subject, false);
  }
}
