import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { PAGE_FOLDER } from "./build.ts";

const FILES = new Map([
  ["/", ["index.html", "text/html"]],
  ["/page.js", ["page.js", "text/javascript"]],
  ["/style.css", ["style.css", "text/css"]],
]);

/**
 * Serves the built page on a free loopback port, with this in place of its config.json.
 * @param folder Such as `/app/claim`. The page is served there with a trailing slash and without.
 */
export async function servePage(config: object, folder: string = ""): Promise<{ url: string; close: () => void }> {
  const server = createServer(({ url = "" }, response) => {
    const [whole = ""] = url.split("?");
    const path = whole.startsWith(folder) ? whole.slice(folder.length) || "/" : "";
    const [file, type] = FILES.get(path) ?? [];
    if (path === "/config.json") response.end(JSON.stringify(config));
    else if (file === undefined) response.writeHead(404).end();
    else response.writeHead(200, { "content-type": type }).end(readFileSync(`${PAGE_FOLDER}/${file}`));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${folder || "/"}`,
    close: () => server.close().closeAllConnections(),
  };
}
