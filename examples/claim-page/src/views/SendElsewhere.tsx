import type { ComponentChildren, VNode } from "preact";
import type { Address } from "viem";
import type { Plan } from "../claiming/plans.ts";
import type { Wallet } from "../claiming/wallet.ts";
import { PageError } from "../errors.ts";
import { parseReceiver } from "../input.ts";
import type { Withdrawal } from "../reading/withdrawals.ts";
import type { Site } from "../site.ts";
import type { Session } from "./use-session.ts";

interface Props {
  readonly site: Site;
  readonly session: Session;
  readonly wallet: Wallet;
  readonly withdrawal: Withdrawal;
  readonly title: string;
  readonly suggested?: Address;
  readonly plan: (site: Site, withdrawal: Withdrawal, receiver: Address) => Promise<Plan>;
  readonly children?: ComponentChildren;
}

/** Asks for the address to which a lock's funds go. */
export function SendElsewhere({ site, session, wallet, withdrawal, title, suggested, plan, children }: Props): VNode {
  const { lockId, token, escrow, beneficiary, parcel } = withdrawal;
  const submit = (event: Event): void => {
    event.preventDefault();
    const text = new FormData(event.target as HTMLFormElement).get("receiver") as string;
    session.transact(wallet, () => {
      const receiver = parseReceiver(text, site.chain.name);
      if (receiver === token.address)
        throw new PageError("That is the token's own address, where the funds would be lost.");
      if (receiver === site.zerem)
        throw new PageError("That is the address of the protocol's Zerem contract, which cannot take the funds.");
      if (receiver === escrow || (parcel && receiver === beneficiary))
        throw new PageError("That is the address of a contract that holds the funds now.");
      return plan(site, withdrawal, receiver);
    });
  };

  return (
    <details>
      <summary>{title}</summary>
      {children}
      <form onSubmit={submit}>
        <label for={`receiver-${lockId}`}>Receiving address on {site.chain.name}</label>
        <div class="row">
          <input
            id={`receiver-${lockId}`}
            name="receiver"
            defaultValue={suggested}
            autocomplete="off"
            spellcheck={false}
            placeholder="0x…"
          />
          <button aria-disabled={session.busy}>Send there</button>
        </div>
      </form>
    </details>
  );
}
