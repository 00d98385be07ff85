import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { PageError } from "../errors.ts";
import { parseQuery, type Query } from "../input.ts";
import type { Site } from "../site.ts";
import { Notice } from "./Notice.tsx";
import { Results } from "./Results.tsx";
import { Status } from "./Status.tsx";
import { useSession } from "./use-session.ts";
import { Tasks, WalletBar } from "./WalletBar.tsx";

/** The URL says what to show: `?address=`, `?tx=` or `?view=status`. */
export function App({ site }: { site: Site }): VNode {
  const { name, contact } = site.protocol;
  const isStatus = new URLSearchParams(location.search).get("view") === "status";
  const title = isStatus ? `${name ?? "Protocol"} status` : `Your withdrawals${name ? ` from ${name}` : ""}`;
  useEffect(() => void (document.title = title), [title]);

  return (
    <>
      <nav>
        <a href="?" aria-current={isStatus ? undefined : "page"}>
          Your withdrawals
        </a>
        <a href="?view=status" aria-current={isStatus ? "page" : undefined}>
          Protocol status
        </a>
        {contact && <a href={contact.href}>Contact {name ?? "the team"}</a>}
      </nav>
      <main tabindex={-1}>
        <h1>{title}</h1>
        {isStatus ? <Status site={site} /> : <Search site={site} />}
      </main>
    </>
  );
}

/** What was last asked for. Text that the page cannot read is kept out of the URL, since it may be a secret. */
function askedText(): string {
  const parameters = new URLSearchParams(location.search);
  return typeof history.state === "string" ? history.state : (parameters.get("tx") ?? parameters.get("address") ?? "");
}

function understand(text: string): { query?: Query; problem?: string } {
  try {
    return text ? { query: parseQuery(text) } : {};
  } catch (error) {
    if (error instanceof PageError) return { problem: error.message };
    throw error;
  }
}

function Search({ site }: { site: Site }): VNode {
  const session = useSession(site);
  const [asked, setAsked] = useState(askedText);
  const [searches, setSearches] = useState(0);
  useEffect(() => {
    const follow = (): void => setAsked(askedText());
    window.addEventListener("popstate", follow);
    return () => window.removeEventListener("popstate", follow);
  }, []);

  const text = asked.trim() || (session.wallet?.account ?? "");
  const { query, problem } = understand(text);
  const field = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    if (field.current) field.current.value = query?.value ?? text;
  }, [text, searches]);

  const find = (event: Event): void => {
    event.preventDefault();
    const typed = field.current?.value.trim() ?? "";
    const found = understand(typed).query;
    history.pushState(found ? null : typed, "", found ? `?${found.kind}=${found.value}` : "?");
    setAsked(askedText());
    setSearches(searches + 1);
  };

  return (
    <>
      <p>
        To guard against theft, some withdrawals wait before they are paid. Find yours here, and claim it when it is
        due.
      </p>
      <form onSubmit={find}>
        <label for="query">Address or transaction hash</label>
        <div class="row">
          <input ref={field} id="query" autocomplete="off" spellcheck={false} placeholder="0x…" />
          <button>Find</button>
        </div>
      </form>
      <WalletBar site={site} session={session} />
      <Tasks tasks={session.tasks} />
      {problem && <Notice bad>{problem}</Notice>}
      {query && <Results key={query.value} {...{ site, query, session }} turn={session.turn + searches} />}
    </>
  );
}
