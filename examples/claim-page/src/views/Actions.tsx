import type { VNode } from "preact";
import { planClaim, planClaimTo, planDelivery, planReclaim } from "../claiming/plans.ts";
import { isListed, mayReclaim, type Withdrawal } from "../reading/withdrawals.ts";
import type { Site } from "../site.ts";
import { amountOf } from "../words.ts";
import { CallToCopy } from "./CallToCopy.tsx";
import { SendElsewhere } from "./SendElsewhere.tsx";
import type { Session } from "./use-session.ts";

/** What can be done with a withdrawal now. */
export function Actions({
  site,
  session,
  withdrawal,
}: {
  site: Site;
  session: Session;
  withdrawal: Withdrawal;
}): VNode | null {
  const { lockId, beneficiary, claim, parcel } = withdrawal;
  const { wallet, tasks, busy, transact } = session;
  const isDue = claim !== undefined || parcel?.status === "ready";
  const plan = parcel ? planDelivery : planClaim;
  const verb = parcel ? "deliver it" : "claim";

  if (withdrawal.isStuck) return null;
  if (tasks.some(({ awaits }) => awaits?.includes(lockId)))
    return <p class="soft">The page is watching for your transaction.</p>;
  if (wallet?.chainId !== site.chain.id) {
    if (!isDue) return null;
    return (
      <>
        <p class="soft">
          Connect a wallet on {site.chain.name} to {verb}.
        </p>
        <CallToCopy site={site} plan={() => plan(site, withdrawal)} />
      </>
    );
  }

  const { account } = wallet;
  const payee = parcel?.to ?? beneficiary;
  const form = { site, session, wallet, withdrawal };
  return (
    <>
      {isDue && (
        <button
          class={isListed(withdrawal) && claim?.outcome !== "fails" ? "main" : undefined}
          aria-disabled={busy}
          onClick={() => transact(wallet, () => plan(site, withdrawal, account))}
        >
          {labelOf(withdrawal)}
        </button>
      )}
      {isDue && account !== payee && <p class="soft">You pay the gas, and the funds go to {payee}.</p>}
      {claim && account === beneficiary && (
        <SendElsewhere {...form} title="Claim to another address" plan={planClaimTo} />
      )}
      {mayReclaim(withdrawal, account) && (
        <SendElsewhere {...form} title="Take the funds back" suggested={account} plan={planReclaim}>
          <p>This cancels the delivery for good. Use it if the delivery keeps failing.</p>
        </SendElsewhere>
      )}
    </>
  );
}

/** A claim's button names an amount only if that was seen to arrive. */
function labelOf({ claim, funds, token }: Withdrawal): string {
  if (!claim) return funds === undefined ? "Deliver" : `Deliver ${amountOf(funds, token)}`;
  if (claim.outcome === "pays") return `Claim ${amountOf(claim.arrives, token)}`;
  return claim.outcome === "fails" ? "Try to claim a part" : "Claim what is due";
}
