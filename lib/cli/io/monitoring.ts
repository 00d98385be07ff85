// Lets something outside notice that the watcher is dead or blind.
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Clock } from "../../base/clock.ts";
import { messageOf, ZeremInputError } from "../../base/errors.ts";
import { isErrand, SEVERITY_OF, wakesNobody, type Alert } from "../../keeper/alerts/types.ts";
import type { RoundReport } from "../../keeper/options.ts";
import { Endpoint, type Reply } from "../../rpc/endpoint.ts";

/** A watcher that has finished no round for this long, and for three polls, is taken to hang. */
const SILENCE_MS = 60_000;
const HEARTBEAT_TIMEOUT_MS = 10_000;
/** healthchecks.io may drop calls past five a minute, and block their sender. */
const HEARTBEAT_GAP_MS = 13_000;
const LONGEST_HEARTBEAT_GAP_MS = 60_000;

export interface Metrics {
  /** As HOST:PORT. */
  readonly address: string;
  readonly noteRound: (report: RoundReport) => void;
  readonly noteAlert: (alert: Alert) => void;
  readonly close: () => void;
}

/** Serves /healthz and /metrics. */
export async function serveMetrics(listenOn: string, pollMs: number, clock: Clock): Promise<Metrics> {
  const { host, port } = parseListenAddress(listenOn);
  // Loaded only here, since every other command would start more slowly for it.
  const { Counter, Gauge, Registry } = await import("prom-client");
  const registry = new Registry();
  const named = (name: string, help: string): { name: string; help: string; registers: [typeof registry] } => ({
    name: `zerem_${name}`,
    help,
    registers: [registry],
  });
  const healthy = new Gauge(named("healthy", "1 while /healthz answers 200"));
  const lastHealthy = new Gauge(named("last_healthy_round_timestamp_seconds", "When a round last ended well"));
  const block = new Gauge(named("block", "The newest block that has been read"));
  const openLocks = new Gauge(named("open_locks", "Locks that are not finished"));
  const waiting = new Gauge(named("channels_waiting", "Channels that have not accepted every alert"));
  const rounds = new Counter({ ...named("rounds_total", "Rounds, by result"), labelNames: ["result"] });
  const alerts = new Counter({ ...named("alerts_total", "Alerts, by type"), labelNames: ["type"] });
  const genuine = new Counter(named("genuine_locks_total", "Locks that were genuine when they were announced"));
  // To Prometheus, a counter that first appears at 1 has not increased.
  for (const result of ["healthy", "unhealthy"]) rounds.inc({ result }, 0);
  for (const type of Object.keys(SEVERITY_OF)) alerts.inc({ type }, 0);
  const counted = new WeakSet<Alert>();

  let last = { problem: "the watcher is starting" as string | undefined, at: clock.now() };
  const problem = (): string | undefined =>
    last.problem ??
    (clock.now() - last.at > Math.max(SILENCE_MS, 3 * pollMs) ? "no round has ended lately" : undefined);

  const server = createServer(({ url = "" }, response) => {
    const [path] = url.split("?");
    const trouble = problem();
    if (path === "/healthz") return answer(response, trouble ? 503 : 200, `${trouble ?? "ok"}\n`);
    if (path !== "/metrics") return answer(response, 404, "try /healthz or /metrics\n");
    healthy.set(trouble ? 0 : 1);
    void registry.metrics().then((text) => answer(response, 200, text, registry.contentType));
  });
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new ZeremInputError(`--metrics cannot listen: ${messageOf(error)}`);
  });

  return {
    address: `${host}:${(server.address() as AddressInfo).port}`,
    noteRound(report) {
      last = { problem: report.problem, at: clock.now() };
      rounds.inc({ result: report.problem ? "unhealthy" : "healthy" });
      if (!report.problem) lastHealthy.set(last.at / 1000);
      block.set(report.block);
      openLocks.set(report.openLocks);
      waiting.set(report.channelsWaiting);
    },
    noteAlert(alert) {
      // An alert comes again if it could not be printed.
      if (counted.has(alert)) return;
      counted.add(alert);
      if (alert.type === "locked" && alert.verdict === "genuine") genuine.inc();
      // Rules on this counter page. Of the routine actions, only unlocks are counted.
      const isRoutine = isErrand(alert) && alert.action !== "unlock";
      if (!wakesNobody(alert) && !isRoutine) alerts.inc({ type: alert.type });
    },
    close: () => server.close().closeAllConnections(),
  };
}

function answer(response: ServerResponse, status: number, text: string, type: string = "text/plain"): void {
  response.writeHead(status, { "content-type": type }).end(text);
}

function parseListenAddress(text: string): { host: string; port: number } {
  const [, host = "127.0.0.1", port] = /^(?:\[?([\w.:-]+?)\]?:)?(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535) throw new ZeremInputError("--metrics takes PORT or HOST:PORT");
  return { host, port: Number(port) };
}

/** Calls a URL after a healthy round, at most five times a minute. A call that is slow or fails never holds the watcher up. */
export class Heartbeat {
  readonly #endpoint: Endpoint;
  readonly #log: (message: string) => void;
  readonly #clock: Clock;
  #restUntil = 0;
  #calling: Promise<void> | undefined;
  #failing = false;

  constructor(url: string, log: (message: string) => void, clock: Clock) {
    this.#endpoint = new Endpoint("the heartbeat", url, HEARTBEAT_TIMEOUT_MS);
    this.#log = log;
    this.#clock = clock;
  }

  noteRound({ problem }: RoundReport): void {
    if (problem || this.#clock.now() < this.#restUntil) return;
    this.#calling ??= this.#call().finally(() => (this.#calling = undefined));
  }

  async idle(): Promise<void> {
    await this.#calling;
  }

  async #call(): Promise<void> {
    this.#restUntil = this.#clock.now() + HEARTBEAT_GAP_MS;
    const failure = await this.#endpoint.get().then((reply) => this.#read(reply), messageOf);
    if (failure && !this.#failing) this.#log(failure);
    this.#failing = failure !== undefined;
  }

  /** Returns what went wrong. healthchecks.io answers a call that it did not record with a 200 too. */
  #read({ status, text, retryAfterMs }: Reply): string | undefined {
    const askedUntil = this.#clock.now() + Math.min(retryAfterMs, LONGEST_HEARTBEAT_GAP_MS);
    this.#restUntil = Math.max(this.#restUntil, askedUntil);
    if (status >= 300) return `the heartbeat answered with HTTP ${status}`;
    const [, reason] = /^OK \((not found|rate limited)\)/.exec(text) ?? [];
    return reason && `the heartbeat was not recorded: ${reason}`;
  }
}
