import { randomUUID } from "node:crypto";
import type { Command } from "commander";
import { ZeremError, ZeremInputError } from "../../base/errors.ts";
import { servicesOf, type Service } from "../../keeper/alerts/services.ts";
import { addChannelOptions, channelsOf, type ChannelFlags } from "../flags/channels.ts";
import { examples } from "../flags/parsers.ts";
import type { Io } from "../io/io.ts";
import { printResult } from "../io/print.ts";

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
  const failure = await service.post({ id: randomUUID(), text, severity: service.leastSeverity });
  return failure?.answer;
}
