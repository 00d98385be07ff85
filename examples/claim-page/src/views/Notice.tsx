import type { ComponentChildren, VNode } from "preact";
import type { Head } from "../reading/withdrawals.ts";
import { blockOf, durationOf } from "../words.ts";
import type { Reading } from "./use-reading.ts";

const STALE_SEC = 120n;

export function Notice({ bad = false, children }: { bad?: boolean; children: ComponentChildren }): VNode {
  return (
    <p class={bad ? "notice bad" : "notice"} role={bad ? "alert" : "status"}>
      {children}
    </p>
  );
}

/** Says that nothing has been read yet, or of which block the reading is, and whether that may be old. */
export function ReadingNotice({ value, problem }: Reading<Head>): VNode | null {
  if (!value) return <Notice bad={problem !== undefined}>{problem ?? "Reading the chain…"}</Notice>;

  const asOf = `What follows is as of ${blockOf(value)}, and may be out of date.`;
  if (problem) return <Notice bad>{`${problem} ${asOf}`}</Notice>;

  const age = BigInt(Math.floor(Date.now() / 1000)) - value.time;
  if (age < STALE_SEC) return <p class="soft">As of {blockOf(value)}.</p>;
  return (
    <Notice>{`By your device's clock, the newest block of the page's node is ${durationOf(age)} old. ${asOf}`}</Notice>
  );
}
