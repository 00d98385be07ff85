import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Notice } from "./Notice.tsx";
import type { Site } from "./site.ts";
import { Status } from "./Status.tsx";
import { useSession, type Session } from "./use-session.ts";
import { switchChain } from "./wallet.ts";
import { Withdrawals } from "./Withdrawals.tsx";

/** The URL says what to show: `?address=`, `?tx=` or `?view=status`. */
export function App({ site }: { site: Site }): VNode {
  const [search, setSearch] = useState(location.search);
  const session = useSession();
  useEffect(() => {
    const follow = (): void => setSearch(location.search);
    window.addEventListener("popstate", follow);
    return () => window.removeEventListener("popstate", follow);
  }, []);

  const parameters = new URLSearchParams(search);
  const isStatus = parameters.get("view") === "status";
  const query = (parameters.get("tx") ?? parameters.get("address"))?.trim() || session.wallet?.account;
  const title = isStatus ? "Protocol status" : "Your withdrawals";
  useEffect(() => void (document.title = title), [title]);

  const find = (event: Event): void => {
    event.preventDefault();
    const text = (new FormData(event.target as HTMLFormElement).get("query") as string).trim();
    history.pushState(null, "", `?${new URLSearchParams({ [text.length > 42 ? "tx" : "address"]: text }).toString()}`);
    setSearch(location.search);
  };

  return (
    <>
      <nav>
        <a href="?" aria-current={isStatus ? undefined : "page"}>
          Your withdrawals
        </a>
        <a href="?view=status" aria-current={isStatus ? "page" : undefined}>
          Protocol status
        </a>
      </nav>
      <main>
        <h1>{title}</h1>
        {isStatus && <Status site={site} />}
        {!isStatus && (
          <>
            <p>
              To guard against theft, some withdrawals wait before they are paid. Find yours here, and claim it when it
              is due.
            </p>
            <form onSubmit={find}>
              <label for="query">Address or transaction hash</label>
              <div class="row">
                <input
                  key={query}
                  id="query"
                  name="query"
                  defaultValue={query}
                  autocomplete="off"
                  spellcheck={false}
                  placeholder="0x…"
                />
                <button>Find</button>
              </div>
            </form>
            <WalletBar site={site} session={session} />
            <div class="outcome" aria-live="polite">
              {session.outcome && <Notice bad={session.outcome.bad}>{session.outcome.text}</Notice>}
            </div>
            {query && <Withdrawals key={query} site={site} query={query} session={session} />}
          </>
        )}
      </main>
    </>
  );
}

function WalletBar({ site, session }: { site: Site; session: Session }): VNode {
  const { offers, wallet, busy, connect, act } = session;
  if (wallet?.chainId === site.chain.id) return <p class="soft">Connected as {wallet.account}</p>;
  if (wallet) {
    return (
      <Notice bad>
        Your wallet is on another chain.{" "}
        <button aria-disabled={busy} onClick={() => act(async () => void (await switchChain(site, wallet)))}>
          Switch to {site.chain.name}
        </button>
      </Notice>
    );
  }
  if (offers.length === 0) return <p class="soft">No wallet was found in this browser. You can look without one.</p>;
  return (
    <div class="row">
      {offers.map((offer) => (
        <button aria-disabled={busy} onClick={() => connect(offer)}>
          Connect {offer.info.name}
        </button>
      ))}
    </div>
  );
}
