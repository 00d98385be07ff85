import type { VNode } from "preact";
import { isAddress, isAddressEqual, zeroAddress } from "viem";
import { PageError } from "./errors.ts";
import { LockCard } from "./LockCard.tsx";
import { lookUp, type Withdrawal } from "./locks.ts";
import { Notice } from "./Notice.tsx";
import type { Site } from "./site.ts";
import { useReading } from "./use-reading.ts";
import type { Session } from "./use-session.ts";
import { claim, claimAll, type Wallet } from "./wallet.ts";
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
          {claimable.includes(withdrawal) &&
            (wallet ? (
              <Claim {...{ site, wallet, session, withdrawal }} />
            ) : (
              <p class="soft">Connect a wallet on {site.chain.name} to claim.</p>
            ))}
        </LockCard>
      ))}
    </>
  );
}

function Claim({
  site,
  wallet,
  session,
  withdrawal,
}: {
  site: Site;
  wallet: Wallet;
  session: Session;
  withdrawal: Withdrawal;
}): VNode {
  const { lockId, lock, due, token } = withdrawal;
  const isOwn = isAddressEqual(wallet.account, lock.beneficiary);
  const redirect = (event: Event): void => {
    event.preventDefault();
    const receiver = (new FormData(event.target as HTMLFormElement).get("receiver") as string).trim();
    session.act(async () => {
      if (!isAddress(receiver) || receiver === zeroAddress)
        throw new PageError("That is not an address. Check it for a missing or mistyped character.");
      if (isAddressEqual(receiver, token.address))
        throw new PageError("That is the token's own address, where the funds would be lost.");
      return claim(site, wallet, lockId, receiver);
    });
  };

  return (
    <>
      <button class="main" aria-disabled={session.busy} onClick={() => session.act(() => claim(site, wallet, lockId))}>
        Claim {amountOf(due, token)}
      </button>
      {!isOwn && <p class="soft">You pay the gas, and the funds go to the address above.</p>}
      {isOwn && (
        <details>
          <summary>Claim to another address</summary>
          <form onSubmit={redirect}>
            <label for={`receiver-${lockId}`}>Receiving address on {site.chain.name}</label>
            <div class="row">
              <input
                id={`receiver-${lockId}`}
                name="receiver"
                autocomplete="off"
                spellcheck={false}
                placeholder="0x…"
              />
              <button aria-disabled={session.busy}>Send there</button>
            </div>
          </form>
        </details>
      )}
    </>
  );
}
