import type { VNode } from "preact";
import { readOverview, type TokenBudget } from "../reading/overview.ts";
import { isListed, type Withdrawal } from "../reading/withdrawals.ts";
import type { Site } from "../site.ts";
import { amountOf, durationOf, headingOf } from "../words.ts";
import { Badge } from "./LockCard.tsx";
import { Notice, ReadingNotice } from "./Notice.tsx";
import { useReading } from "./use-reading.ts";

/** The deployment, for anyone. */
export function Status({ site }: { site: Site }): VNode {
  const reading = useReading(site, () => readOverview(site));
  if (!reading.value) return <ReadingNotice {...reading} />;

  const { version, haltedAll, budgets, shared, withdrawals, pending, blockNumber } = reading.value;
  return (
    <>
      <p class="soft">
        Zerem version {String(version)} at {site.zerem} on {site.chain.name}
      </p>
      <ReadingNotice {...reading} />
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
        <Budget {...budget} blockNumber={blockNumber} />
      ))}

      <h2>Pending rulings and changes</h2>
      {pending.length === 0 && <p>None as of block {String(blockNumber)}.</p>}
      <ul>
        {pending.map((line) => (
          <li>{line}</li>
        ))}
      </ul>

      <h2>Recent locked withdrawals</h2>
      {withdrawals.length === 0 && <p>None as of block {String(blockNumber)}.</p>}
      <ul>
        {withdrawals.toReversed().map((withdrawal) => (
          <Recent {...withdrawal} />
        ))}
      </ul>
    </>
  );
}

function Recent(withdrawal: Withdrawal): VNode {
  const { lockId, beneficiary, parcel } = withdrawal;
  return (
    <li>
      <a href={`?address=${parcel?.to ?? beneficiary}`}>Withdrawal {String(lockId)}</a>{" "}
      <Badge withdrawal={withdrawal} /> {headingOf(withdrawal)}{" "}
      {!isListed(withdrawal) && <span class="warning">(unlisted token)</span>}
    </li>
  );
}

function Budget({
  token,
  limits,
  percentUsed,
  available,
  halted,
  blockNumber,
}: TokenBudget & { blockNumber: bigint }): VNode {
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
        As of block {String(blockNumber)}, {amountOf(available, token)} can leave without a wait. Withdrawals of{" "}
        {amountOf(limits.lockThreshold, token)} or more always wait.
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
