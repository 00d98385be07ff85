// Serves /healthz and /metrics, by which something outside notices that a watcher is dead or blind.
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Registry } from "prom-client";
import { messageOf, ZeremInputError } from "../../base/errors.ts";
import { SEVERITY_OF, type AlertType } from "../../keeper/alerts/types.ts";
import type { Member } from "../../keeper/fleet/fleet.ts";
import type { Vitals } from "./vitals.ts";

export interface Watched {
  readonly vitals: Vitals;
  /** Undefined for a lone watcher, whose metrics have no label for the chain. */
  readonly member?: Pick<Member, "name" | "chainId">;
}

export interface Metrics {
  /** As HOST:PORT. */
  readonly address: string;
  readonly close: () => void;
}

type Labels = Record<string, string>;

export async function serveMetrics(listenOn: string, watched: readonly Watched[]): Promise<Metrics> {
  const { host, port } = parseListenAddress(listenOn);
  const registry = await createRegistry(watched);
  const server = createServer(({ url = "" }, response) => {
    const [path] = url.split("?");
    if (path === "/metrics")
      return void registry.metrics().then((text) => answer(response, 200, text, registry.contentType));

    const asked = watched.filter(({ member }) => path === "/healthz" || (member && path === `/healthz/${member.name}`));
    if (asked.length === 0) return answer(response, 404, "try /healthz or /metrics\n");
    const problems = asked.flatMap(({ vitals: { problem }, member }) =>
      problem === undefined ? [] : `${member ? `${member.name}: ` : ""}${problem}\n`,
    );
    answer(response, problems.length > 0 ? 503 : 200, problems.join("") || "ok\n");
  });
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new ZeremInputError(`--metrics cannot listen: ${messageOf(error)}`);
  });
  const address = `${host}:${(server.address() as AddressInfo).port}`;
  return { address, close: () => server.close().closeAllConnections() };
}

async function createRegistry(watched: readonly Watched[]): Promise<Registry> {
  // Loaded only here, since every other command would start more slowly for it.
  const { Counter, Gauge, Registry } = await import("prom-client");
  const registry = new Registry();
  const add = (name: string, help: string, read: (vitals: Vitals) => [Labels, number][]): void => {
    const Metric = name.endsWith("_total") ? Counter : Gauge;
    const collect = (): void => {
      metric.reset();
      for (const { vitals, member } of watched) {
        const place = member && { chain: member.name, chain_id: String(member.chainId) };
        for (const [labels, value] of read(vitals)) metric.inc({ ...place, ...labels }, value);
      }
    };
    const labelNames: string[] = ["chain", "chain_id", "result", "type"];
    const metric = new Metric({ name: `zerem_${name}`, help, labelNames, collect, registers: [registry] });
  };
  const addOne = (name: string, help: string, read: (vitals: Vitals) => number): void =>
    add(name, help, (vitals) => [[{}, read(vitals)]]);

  addOne("healthy", "1 while /healthz answers 200", ({ problem }) => (problem ? 0 : 1));
  addOne("last_healthy_round_timestamp_seconds", "When a round last ended well", (each) => each.lastHealthyAt / 1000);
  addOne("block", "The newest block that has been read", ({ last }) => last.block);
  addOne("open_locks", "Locks that are not finished", ({ last }) => last.openLocks);
  addOne("channels_waiting", "Channels that have not accepted every alert", ({ last }) => last.channelsWaiting);
  add("rounds_total", "Rounds, by result", ({ rounds }) =>
    Object.entries(rounds).map(([result, count]) => [{ result }, count]),
  );
  // To Prometheus, a counter that first appears at 1 has not increased. So every type is there from the start.
  const types = Object.keys(SEVERITY_OF) as AlertType[];
  add("alerts_total", "Alerts, by type", ({ alerts }) => types.map((type) => [{ type }, alerts[type]?.count ?? 0]));
  add("last_alert_timestamp_seconds", "When the last alert of a type was counted", ({ alerts }) =>
    types.map((type) => [{ type }, (alerts[type]?.lastAt ?? 0) / 1000]),
  );
  addOne("guardians_low_on_gas", "Guardians that need funds", ({ last }) => last.guardiansLowOnGas ?? 0);
  addOne("genuine_locks_total", "Locks that were genuine when they were announced", (each) => each.genuineLocks);
  return registry;
}

function answer(response: ServerResponse, status: number, text: string, type: string = "text/plain"): void {
  response.writeHead(status, { "content-type": type }).end(text);
}

function parseListenAddress(text: string): { host: string; port: number } {
  const [, host = "127.0.0.1", port] = /^(?:\[?([\w.:-]+?)\]?:)?(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535) throw new ZeremInputError("--metrics takes PORT or HOST:PORT");
  return { host, port: Number(port) };
}
