import type { ComponentChildren, VNode } from "preact";
import { isAddress, isAddressEqual, zeroAddress, type Address } from "viem";
import { PageError } from "./errors.ts";
import type { Withdrawal } from "./locks.ts";
import type { Site } from "./site.ts";
import type { Session } from "./use-session.ts";

interface Props {
  readonly site: Site;
  readonly session: Session;
  readonly withdrawal: Withdrawal;
  readonly title: string;
  readonly suggested?: Address;
  readonly send: (receiver: Address) => Promise<string>;
  readonly children?: ComponentChildren;
}

/** Asks for the address to which a lock's funds go. */
export function SendElsewhere({ site, session, withdrawal, title, suggested, send, children }: Props): VNode {
  const { lockId, token, parcel } = withdrawal;
  const submit = (event: Event): void => {
    event.preventDefault();
    const receiver = (new FormData(event.target as HTMLFormElement).get("receiver") as string).trim();
    session.act(async () => {
      if (!isAddress(receiver) || receiver === zeroAddress)
        throw new PageError("That is not an address. Check it for a missing or mistyped character.");
      if (isAddressEqual(receiver, token.address))
        throw new PageError("That is the token's own address, where the funds would be lost.");
      if (parcel && isAddressEqual(receiver, parcel.address))
        throw new PageError("That is the address at which the funds are held now.");
      return send(receiver);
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
