import { randomUUID } from "node:crypto";
import type { Command } from "commander";
import { messageOf, ZeremError, ZeremInputError } from "../../base/errors.ts";
import { servicesOf, type Service } from "../../keeper/alerts/services.ts";
import { addDeploymentsOptions, chooseDeployments, namesOf } from "../deployments/choose.ts";
import type { Described } from "../deployments/described.ts";
import { addChannelOptions, channelsOf, type ChannelFlags } from "../flags/channels.ts";
import { examples } from "../flags/parsers.ts";
import type { Io } from "../io/io.ts";
import { printResult } from "../io/print.ts";

interface Tried {
  /** Or why the channels of a deployment cannot be read. */
  readonly service: Service | string;
  /** The deployments that post to it. Undefined if there is no file. */
  readonly chains?: string[];
}

export function addTestAlert(program: Command, io: Io): void {
  const command = addChannelOptions(program.command("test-alert"));
  const options = [...command.options];
  command
    .description("send a test alert to every channel, at its least severity")
    .option("--json", "print JSON")
    .addHelpText("after", examples("zerem test-alert", "zerem test-alert --channel slack=$HOOK"));

  addDeploymentsOptions(command).action(async (flags: ChannelFlags & { json?: boolean }) => {
    const chosen = await chooseDeployments(io, command);
    const servicesFor = (own: ChannelFlags): Service[] => [...servicesOf(channelsOf(io, own)).values()];
    const tried: Tried[] = chosen
      ? distinctServices(chosen, (each) => servicesFor({ ...each.flags(options), ...flags }))
      : servicesFor(flags).map((service) => ({ service }));
    if (tried.length === 0) throw new ZeremInputError("there is no channel; pass --channel, or set ZEREM_CHANNELS");

    const channels = await Promise.all(
      tried.map(async ({ service, ...rest }) =>
        typeof service === "string"
          ? { name: "channels", ...rest, problem: service }
          : { name: service.name, ...rest, problem: await tryService(service) },
      ),
    );
    const lines = channels.map(
      ({ name, chains, problem }) => `${name}${chains ? ` of ${chains.join(", ")}` : ""}: ${problem ?? "accepted"}`,
    );
    printResult(io, flags.json, { channels }, () => lines.join("\n"));
    if (channels.some(({ problem }) => problem)) throw new ZeremError("not every channel took the test alert");
    const unheard = chosen?.filter(({ name }) => !tried.some(({ chains }) => chains?.includes(name))) ?? [];
    if (unheard.length > 0) throw new ZeremError(`there is no channel for ${namesOf(unheard)}`);
  });
}

/** A channel that ten deployments share is paged once. */
function distinctServices(chosen: readonly Described[], servicesFor: (each: Described) => Service[]): Tried[] {
  const tried = new Map<string, Required<Tried>>();
  for (const each of chosen) {
    const add = (key: string, service: Tried["service"]): unknown =>
      tried.set(key, { service, chains: [...(tried.get(key)?.chains ?? []), each.name] });
    try {
      for (const service of servicesFor(each)) add(service.fingerprint, service);
    } catch (error) {
      add(messageOf(error), messageOf(error));
    }
  }
  return [...tried.values()];
}

/** Returns what went wrong. */
async function tryService(service: Service): Promise<string | undefined> {
  const text = "Zerem\nThis is a test alert. Nothing is wrong";
  const failure = await service.post({ id: randomUUID(), text, severity: service.leastSeverity });
  return failure?.answer;
}
