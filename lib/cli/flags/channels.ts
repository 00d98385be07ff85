// Where alerts go.
import type { Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import { servicesOf, type ChannelOptions } from "../../keeper/alerts/services.ts";
import type { WatchOptions } from "../../keeper/options.ts";
import type { Io } from "../io/io.ts";
import { repeated } from "./parsers.ts";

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
