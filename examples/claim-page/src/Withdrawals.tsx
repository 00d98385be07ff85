import type { VNode } from "preact";
import { isAddress, isAddressEqual } from "viem";
import { LockCard } from "./LockCard.tsx";
import { lookUp, type Withdrawal } from "./locks.ts";
import { Notice } from "./Notice.tsx";
import { mayReclaim, type Parcel } from "./parcels.ts";
import { SendElsewhere } from "./SendElsewhere.tsx";
import type { Site } from "./site.ts";
import { useReading } from "./use-reading.ts";
import type { Session } from "./use-session.ts";
import { claim, claimAll, deliver, reclaim, type Wallet } from "./wallet.ts";
import { amountOf } from "./words.ts";

/** The locks of an address or a transaction. */
export function Withdrawals({ site, query, session }: { site: Site; query: string; session: Session }): VNode {
  const { value, problem } = useReading(() => lookUp(site, query), session.turn);
  if (!value) return <Notice bad={problem !== undefined}>{problem ?? "Reading the chain…"}</Notice>;

  const { head, withdrawals, instant, caveat } = value;
  const wallet = session.wallet?.chainId === site.chain.id ? session.wallet : undefined;
  const claimable = withdrawals.filter(({ next }) => next.action === "claim");
  const lockIds = claimable.map(({ lockId }) => lockId);
  const none = isAddress(query)
    ? `This address has no locked withdrawals on ${site.chain.name}. Withdrawals that are paid at once do not show here.`
    : "That transaction made no withdrawal from this protocol.";

  const actionsOf = (withdrawal: Withdrawal): VNode | false => {
    const { parcel } = withdrawal;
    const isClaimable = claimable.includes(withdrawal);
    const isDeliverable = parcel?.status === "ready";
    if (!wallet) {
      const verb = isDeliverable ? "deliver it" : "claim";
      return (
        (isClaimable || isDeliverable) && (
          <p class="soft">
            Connect a wallet on {site.chain.name} to {verb}.
          </p>
        )
      );
    }
    const props = { site, wallet, session, withdrawal };
    return (
      <>
        {isClaimable && <Claim {...props} />}
        {isDeliverable && <Deliver {...props} parcel={parcel} />}
        {mayReclaim(withdrawal, wallet.account, head.time) && <Reclaim {...props} />}
      </>
    );
  };

  return (
    <>
      {problem && <Notice bad>{problem} What follows may be out of date.</Notice>}
      {caveat && <Notice>{caveat}</Notice>}
      {withdrawals.length + instant.length === 0 && <Notice>{none}</Notice>}
      {instant.map(({ amount, token, to }) => (
        <Notice>
          {amountOf(amount, token)} was paid at once to {to}.
        </Notice>
      ))}
      {wallet && claimable.length > 1 && (
        <button
          class="main"
          aria-disabled={session.busy}
          onClick={() => session.act(() => claimAll(site, wallet, lockIds))}
        >
          Claim all {claimable.length}
        </button>
      )}
      {withdrawals.map((withdrawal) => (
        <LockCard key={String(withdrawal.lockId)} withdrawal={withdrawal} now={head.time}>
          {actionsOf(withdrawal)}
        </LockCard>
      ))}
    </>
  );
}

interface ActionProps {
  readonly site: Site;
  readonly wallet: Wallet;
  readonly session: Session;
  readonly withdrawal: Withdrawal;
}

function Claim({ site, wallet, session, withdrawal }: ActionProps): VNode {
  const { lockId, lock, due, token } = withdrawal;
  return (
    <>
      <button class="main" aria-disabled={session.busy} onClick={() => session.act(() => claim(site, wallet, lockId))}>
        Claim {amountOf(due, token)}
      </button>
      {isAddressEqual(wallet.account, lock.beneficiary) ? (
        <SendElsewhere
          {...{ site, session, withdrawal }}
          title="Claim to another address"
          send={(receiver) => claim(site, wallet, lockId, receiver)}
        />
      ) : (
        <p class="soft">You pay the gas, and the funds go to the address above.</p>
      )}
    </>
  );
}

function Deliver({ site, wallet, session, withdrawal, parcel }: ActionProps & { parcel: Parcel }): VNode {
  const { lockId, token } = withdrawal;
  const act = (): void => session.act(() => deliver(site, wallet, lockId, parcel));
  return (
    <>
      <button class="main" aria-disabled={session.busy} onClick={act}>
        Deliver {parcel.total !== undefined && amountOf(parcel.total, token)}
      </button>
      {!isAddressEqual(wallet.account, parcel.to) && (
        <p class="soft">You pay the gas, and the funds go to {parcel.to}.</p>
      )}
    </>
  );
}

function Reclaim({ site, wallet, session, withdrawal }: ActionProps): VNode {
  return (
    <SendElsewhere
      {...{ site, session, withdrawal }}
      title="Take the funds back"
      suggested={wallet.account}
      send={(receiver) => reclaim(site, wallet, withdrawal, receiver)}
    >
      <p>This cancels the delivery for good. Use it if the delivery keeps failing.</p>
    </SendElsewhere>
  );
}
