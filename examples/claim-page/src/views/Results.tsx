import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { planClaimAll } from "../claiming/plans.ts";
import type { Query } from "../input.ts";
import { batchOf, inOrder } from "../reading/order.ts";
import { find, isListed, isOver, type Findings, type Token, type Withdrawal } from "../reading/withdrawals.ts";
import type { Site } from "../site.ts";
import { amountOf, countOf, lessFees } from "../words.ts";
import { Actions } from "./Actions.tsx";
import { LockCard } from "./LockCard.tsx";
import { Notice, ReadingNotice } from "./Notice.tsx";
import { useReading } from "./use-reading.ts";
import type { Session } from "./use-session.ts";

interface Props {
  readonly site: Site;
  readonly session: Session;
}

const LISTED_AT_FIRST = 20;
const UNLISTED_AT_FIRST = 5;
const MORE = 50;

/** The locks of an address or a transaction. */
export function Results({ site, session, query, turn }: Props & { query: Query; turn: number }): VNode {
  const read = async (): Promise<Findings> => {
    const findings = await find(site, query);
    // Before the reading shows, so that no notice stands above a card that contradicts it.
    await session.recheck();
    return findings;
  };
  const reading = useReading(site, read, turn);
  const withdrawals = useSteadyOrder(reading.value?.withdrawals ?? [], session.fresh);
  const listed = withdrawals.filter(isListed);
  const unlisted = withdrawals.filter((each) => !isListed(each));

  return (
    <section aria-label="Results" tabindex={-1}>
      <ReadingNotice {...reading} />
      {reading.value && <Summary site={site} findings={reading.value} />}
      {listed.length > LISTED_AT_FIRST && <Totals withdrawals={listed} />}
      <ClaimAll {...{ site, session, withdrawals }} />
      <Cards {...{ site, session }} withdrawals={listed} atFirst={LISTED_AT_FIRST} />
      <Cards {...{ site, session }} withdrawals={unlisted} atFirst={UNLISTED_AT_FIRST}>
        <h2>In tokens that the protocol does not list ({countOf(unlisted.length)})</h2>
      </Cards>
    </section>
  );
}

/** In order of worth, with the newest reading of each. One that pays while the user watches keeps its place. */
function useSteadyOrder(read: readonly Withdrawal[], fresh: Session["fresh"]): Withdrawal[] {
  const fullest = useRef(new Map<bigint, Withdrawal>()).current;
  const newest = new Map<bigint, Withdrawal>();
  for (const withdrawal of read) {
    const { lockId, head, funds } = withdrawal;
    const other = fresh.get(lockId);
    newest.set(lockId, other && other.head.blockNumber > head.blockNumber ? other : withdrawal);

    const last = fullest.get(lockId)?.funds;
    if (last === undefined || (funds ?? 0n) > last) fullest.set(lockId, withdrawal);
  }
  const placed = inOrder(read.map((each) => fullest.get(each.lockId) ?? each));
  return placed.flatMap(({ lockId }) => newest.get(lockId) ?? []);
}

/** What the search found besides locks, and what it could not search. */
function Summary({ site, findings }: { site: Site; findings: Findings }): VNode {
  const { withdrawals, instant, unsearched } = findings;
  if (unsearched > 0n) {
    return (
      <Notice bad>
        The page could not search the protocol's oldest {countOf(unsearched)} withdrawals, so{" "}
        {withdrawals.length === 0 ? "it cannot tell whether this address has any" : "this list may lack some"}. Look
        yours up by its transaction hash.
      </Notice>
    );
  }
  if (withdrawals.length + instant.length === 0) return <Notice>{absenceOf(site, findings)}</Notice>;
  return (
    <>
      {instant.slice(0, LISTED_AT_FIRST).map(({ amount, token, to }) => (
        <Notice>
          {amountOf(amount, token)} was paid at once to {to}
          {lessFees(token)}.
        </Notice>
      ))}
      {instant.length > LISTED_AT_FIRST && <p>{countOf(instant.length - LISTED_AT_FIRST)} more were paid at once.</p>}
    </>
  );
}

function absenceOf({ chain }: Site, { transaction, blockNumber }: Findings): string {
  switch (transaction) {
    case undefined:
      return `This address has no locked withdrawals on ${chain.name} as of block ${blockNumber}. Withdrawals that are paid at once do not show here.`;
    case "unknown":
      return `No such transaction is known to the page's node on ${chain.name} as of block ${blockNumber}. It may be pending, very old or on another chain, or it may be a Safe's own hash. Try your address.`;
    case "failed":
      return "That transaction failed, so it withdrew nothing.";
    case "succeeded":
      return "That transaction made no withdrawal from this protocol.";
  }
}

/** So that no token is out of sight in a long list. */
function Totals({ withdrawals }: { withdrawals: readonly Withdrawal[] }): VNode {
  const totals = new Map<string, { token: Token; sum: bigint | undefined }>();
  for (const { token, funds } of withdrawals.filter((each) => !isOver(each))) {
    const { sum } = totals.get(token.address) ?? { sum: 0n };
    totals.set(token.address, { token, sum: sum === undefined || funds === undefined ? undefined : sum + funds });
  }
  const amounts = [...totals.values()].map(({ token, sum }) =>
    sum === undefined ? `an amount of ${token.symbol ?? token.address} that could not be read` : amountOf(sum, token),
  );
  return (
    <p>
      {countOf(withdrawals.length)} withdrawals, the largest first.{" "}
      {amounts.length > 0 && `Still locked: ${amounts.join("; ")}.`}
    </p>
  );
}

function ClaimAll({ site, session, withdrawals }: Props & { withdrawals: readonly Withdrawal[] }): VNode | null {
  const { wallet, tasks, busy, transact } = session;
  const awaited = tasks.flatMap(({ awaits = [] }) => awaits);
  const due = withdrawals.filter(({ lockId, claim }) => claim && !awaited.includes(lockId));
  const { batch, more } = batchOf(due);
  if (wallet?.chainId !== site.chain.id || batch.length < 2) return null;

  const leftOut = due.length - batch.length - more;
  return (
    <div class="row">
      <button
        class="main"
        aria-disabled={busy}
        onClick={() => transact(wallet, () => planClaimAll(site, batch, wallet.account))}
      >
        {more > 0
          ? `Claim the largest ${batch.length} of ${countOf(batch.length + more)}`
          : `Claim all ${batch.length}`}
      </button>
      {leftOut > 0 && (
        <small class="soft">
          This leaves out {countOf(leftOut)}: tiny amounts, unlisted tokens and claims that would fail.
        </small>
      )}
    </div>
  );
}

interface CardsProps extends Props {
  readonly withdrawals: readonly Withdrawal[];
  readonly atFirst: number;
  readonly children?: ComponentChildren;
}

function Cards({ site, session, withdrawals, atFirst, children }: CardsProps): VNode | null {
  const [shown, setShown] = useState(atFirst);
  if (withdrawals.length === 0) return null;

  const hidden = withdrawals.length - shown;
  const showMore = (event: Event): void => {
    // The new cards come after this one, so the Tab key goes on to them.
    ((event.currentTarget as HTMLElement).previousElementSibling as HTMLElement).focus({ preventScroll: true });
    setShown(shown + MORE);
  };
  return (
    <div>
      {children}
      {withdrawals.slice(0, shown).map((withdrawal) => (
        <LockCard key={String(withdrawal.lockId)} withdrawal={withdrawal} protocol={site.protocol}>
          <Actions {...{ site, session, withdrawal }} />
        </LockCard>
      ))}
      {hidden > 0 && <button onClick={showMore}>Show more ({countOf(hidden)} left)</button>}
    </div>
  );
}
