import type { Command } from "commander";
import { addDeploymentsOptions, chooseDeployments } from "../deployments/choose.ts";
import { addDeploymentOptions, addKeyOptions } from "../flags/connection.ts";
import { examples } from "../flags/parsers.ts";
import { addWatchingOptions, type WatchFlags } from "../flags/watching.ts";
import type { Io } from "../io/io.ts";
import { planFleet, planWatcher } from "../watching/plan.ts";
import { runWatchers } from "../watching/run.ts";

export function addWatch(program: Command, io: Io): void {
  const command = addDeploymentOptions(program.command("watch"))
    .description("raise alerts, and if asked, pay matured locks, vouch for genuine ones and halt a theft")
    .addHelpText(
      "after",
      examples(
        "zerem watch --rpc $RPC --address 0xZerem --once --json",
        "zerem watch --state watch.json --webhook $HOOK --unlock --max-gas-price 30 --halt-above 2000000",
        "zerem watch --state watch.json --verify rule.json --halt-forged",
        "zerem watch --state watch.json --verify rule.json --releaser 0xReleaser",
        "zerem watch --deployments deployments.json",
      ),
    );
  const others = command.options.length;
  const options = addWatchingOptions(command, io).options.slice(others);

  addDeploymentsOptions(addKeyOptions(command)).action(async (flags: WatchFlags) => {
    const chosen = await chooseDeployments(io, command);
    await runWatchers(io, chosen ? await planFleet(io, chosen, flags, options) : [await planWatcher(io, flags)]);
  });
}
