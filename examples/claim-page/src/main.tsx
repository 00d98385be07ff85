import { render, type VNode } from "preact";
import { fetchConfig, parseConfig, parseProtocol, type Protocol } from "./config.ts";
import { explain } from "./errors.ts";
import { openSite } from "./site.ts";
import { App } from "./views/App.tsx";
import { keepFocus } from "./views/focus.ts";
import { Notice } from "./views/Notice.tsx";

async function load(): Promise<VNode> {
  // Read first, so that any other mistake can say whom to tell.
  let protocol: Protocol = {};
  try {
    const fields = await fetchConfig();
    protocol = parseProtocol(fields);
    return <App site={openSite(parseConfig(fields))} />;
  } catch (error) {
    return (
      <main>
        <h1>Your withdrawals</h1>
        <Notice bad>{explain(error, protocol)}</Notice>
      </main>
    );
  }
}

const page = await load();
const root = document.getElementById("page") as HTMLElement;
root.replaceChildren();
keepFocus(root);
render(page, root);
