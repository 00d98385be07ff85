import { render } from "preact";
import { App } from "./App.tsx";
import { explain } from "./errors.ts";
import { Notice } from "./Notice.tsx";
import { loadSite } from "./site.ts";

const page = await loadSite().then(
  (site) => <App site={site} />,
  (error: unknown) => <Notice bad>{explain(error)}</Notice>,
);
render(page, document.getElementById("page") as HTMLElement);
