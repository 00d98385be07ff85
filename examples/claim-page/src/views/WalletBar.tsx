import type { VNode } from "preact";
import type { Site } from "../site.ts";
import { Notice } from "./Notice.tsx";
import type { Session, Task } from "./use-session.ts";

export function WalletBar({ site, session }: { site: Site; session: Session }): VNode {
  const { offers, wallet, busy, connect, selectChain } = session;
  const isReady = wallet?.chainId === site.chain.id;
  return (
    <section aria-label="Wallet" tabindex={-1}>
      {isReady && <p class="soft">Connected as {wallet.account}</p>}
      {wallet && !isReady && (
        <Notice bad>
          Your wallet is on another chain.
          <button aria-disabled={busy} onClick={() => selectChain(wallet)}>
            Switch to {site.chain.name}
          </button>
        </Notice>
      )}
      {!wallet && offers.length === 0 && (
        <p class="soft">
          No wallet was found in this browser. You can look without one, and copy a claim into any wallet.
        </p>
      )}
      {!wallet && offers.length > 0 && (
        <div class="row">
          {offers.map((offer) => (
            <button aria-disabled={busy} onClick={() => connect(offer)}>
              Connect {offer.name}
            </button>
          ))}
        </div>
      )}
    </section>
  );
}

/** What the wallet has been asked, and what came of it. It stays in sight while the page scrolls. */
export function Tasks({ tasks }: { tasks: readonly Task[] }): VNode {
  return (
    <div class="outcome" aria-live="polite" tabindex={-1}>
      {tasks.map(({ id, text, bad, hash, isRunning, dismiss }) => (
        <Notice key={id} bad={bad}>
          {text}
          <span class="row">
            {hash && <small class="soft">Your wallet's hash: {hash}</small>}
            <button onClick={dismiss}>{isRunning ? "Stop waiting" : "Close"}</button>
          </span>
        </Notice>
      ))}
    </div>
  );
}
