// Where alerts go.
import { randomUUID } from "node:crypto";
import type { Command } from "commander";
import { messageOf, ZeremError, ZeremInputError } from "../base/errors.ts";
import { servicesOf, type ChannelOptions, type Service } from "../keeper/alerts/services.ts";
import type { WatchOptions } from "../keeper/options.ts";
import type { Io } from "./io.ts";
import { examples, repeated } from "./options.ts";
import { printResult } from "./print.ts";

export interface ChannelFlags {
  webhook?: string;
  channel?: string[];
}

export function addChannelOptions(command: Command): Command {
  return command
    .option("--webhook <url>", "post alerts to Slack or Discord (default: $ZEREM_WEBHOOK_URL)")
    .option(
      "--channel <kind[:severity]=url>",
      "post alerts to slack, discord, pagerduty or telegram; may be repeated (default: the list in $ZEREM_CHANNELS)",
      repeated,
    );
}

export function channelsOf(io: Io, flags: ChannelFlags): Pick<WatchOptions, "webhook" | "channels"> {
  const texts = flags.channel ?? io.env.ZEREM_CHANNELS?.match(/\S+/g) ?? [];
  const options = {
    webhook: flags.webhook ?? (io.env.ZEREM_WEBHOOK_URL || undefined),
    channels: texts.map(parseChannel),
  };
  servicesOf(options); // Refuses a bad one before anything starts.
  return options;
}

/** No error quotes the text, which holds a secret. */
function parseChannel(text: string): ChannelOptions {
  const [, kind, severity, url] = /^([a-z]{1,12})(?::([a-z]{1,12}))?=(.+)$/s.exec(text) ?? [];
  if (url === undefined) throw new ZeremInputError("a channel is KIND=URL or KIND:SEVERITY=URL");
  return { kind, severity, url } as ChannelOptions;
}

export function addTestAlert(program: Command, io: Io): void {
  addChannelOptions(program.command("test-alert"))
    .description("send a test alert to every channel, at its least severity")
    .option("--json", "print JSON")
    .addHelpText("after", examples("zerem test-alert", "zerem test-alert --channel slack=$HOOK"))
    .action(async (flags: ChannelFlags & { json?: boolean }) => {
      const services = [...servicesOf(channelsOf(io, flags)).values()];
      if (services.length === 0)
        throw new ZeremInputError("there is no channel; pass --channel, or set ZEREM_CHANNELS");

      const channels = await Promise.all(
        services.map(async (service) => ({ name: service.name, problem: await tryService(service) })),
      );
      const lines = channels.map(({ name, problem }) => `${name}: ${problem ?? "accepted"}`);
      printResult(io, flags.json, { channels }, () => lines.join("\n"));
      if (channels.some(({ problem }) => problem)) throw new ZeremError("not every channel took the test alert");
    });
}

/** Returns what went wrong. */
async function tryService(service: Service): Promise<string | undefined> {
  const text = "Zerem\nThis is a test alert. Nothing is wrong";
  try {
    const reply = await service.post({ id: randomUUID(), text, severity: service.leastSeverity });
    return reply.status < 300 ? undefined : service.describe(reply);
  } catch (error) {
    return messageOf(error);
  }
}
