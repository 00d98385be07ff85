import type { VNode } from "preact";
import type { Withdrawal } from "./locks.ts";
import { Notice } from "./Notice.tsx";
import { readOverview, type TokenBudget } from "./overview.ts";
import type { Site } from "./site.ts";
import { useReading } from "./use-reading.ts";
import { amountOf, durationOf, statusOf } from "./words.ts";

/** The deployment, for anyone. */
export function Status({ site }: { site: Site }): VNode {
  const { value, problem } = useReading(() => readOverview(site));
  if (!value) return <Notice bad={problem !== undefined}>{problem ?? "Reading the chain…"}</Notice>;

  const { head, haltedAll, budgets, shared, recent, pending } = value;
  return (
    <>
      <p class="soft">
        Zerem version {String(head.version)} at {site.zerem.address} on {site.chain.name}
      </p>
      {problem && <Notice bad>{problem} What follows may be out of date.</Notice>}
      {haltedAll && <Notice bad>All payouts are paused. New withdrawals wait, and open ones cannot be claimed.</Notice>}

      <h2>Budgets for instant payouts</h2>
      {shared && (
        <article>
          <h3>Shared by {shared.tokens} tokens</h3>
          <Use
            percent={shared.percentUsed}
            of={`the shared budget, which refills in ${durationOf(shared.windowSec)}`}
          />
        </article>
      )}
      {budgets.map((budget) => (
        <Budget {...budget} />
      ))}

      <h2>Pending rulings and changes</h2>
      {pending.length === 0 && <p>None.</p>}
      <ul>
        {pending.map((line) => (
          <li>{line}</li>
        ))}
      </ul>

      <h2>Recent locked withdrawals</h2>
      {recent.length === 0 && <p>None.</p>}
      <ul>
        {recent.map((withdrawal) => (
          <Recent {...withdrawal} />
        ))}
      </ul>
    </>
  );
}

function Recent(withdrawal: Withdrawal): VNode {
  const { lockId, lock, status, token, parcel } = withdrawal;
  const balance = parcel ? parcel.total : withdrawal.balance;
  return (
    <li>
      <a href={`?address=${parcel?.to ?? lock.beneficiary}`}>Withdrawal {String(lockId)}</a>{" "}
      <span class={`badge ${status}`}>{statusOf(withdrawal)}</span> {balance ? amountOf(balance, token) : token.symbol}
    </li>
  );
}

function Budget({ token, limits, percentUsed, available, halted }: TokenBudget): VNode {
  return (
    <article>
      <header>
        <h3>{token.symbol ?? token.address}</h3>
        {halted && <span class="badge halted">Paused</span>}
      </header>
      <Use
        percent={percentUsed}
        of={`${amountOf(limits.instantBudget, token)} per ${durationOf(limits.budgetWindowSec)}`}
      />
      <p class="soft">
        {amountOf(available, token)} can leave now. Withdrawals of {amountOf(limits.lockThreshold, token)} or more
        always wait.
      </p>
    </article>
  );
}

function Use({ percent, of }: { percent: number; of: string }): VNode {
  return (
    <label>
      <meter min={0} max={100} high={80} value={percent} />
      {percent}% used of {of}
    </label>
  );
}
