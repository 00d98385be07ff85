import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { messageOf, printable } from "../base/errors.ts";
import { addApply } from "./commands/apply.ts";
import { addBacktest } from "./commands/backtest.ts";
import { addChangeCommands } from "./commands/changes.ts";
import { addTestAlert } from "./commands/test-alert.ts";
import { addDeploy } from "./commands/deploy.ts";
import { addHalt } from "./commands/halt.ts";
import { addHistory } from "./commands/history.ts";
import { addHoldCommands } from "./commands/holds.ts";
import { addLocks } from "./commands/locks.ts";
import { addDeploymentChoice } from "./deployments/choose.ts";
import { CLEAR_LINE, type Io } from "./io/io.ts";
import { examples } from "./flags/parsers.ts";
import { addPayoutCommands } from "./commands/payouts.ts";
import { addQueue } from "./commands/queue.ts";
import { addQuoteCommands } from "./commands/quote.ts";
import { addReleaser } from "./commands/releaser.ts";
import { addRoleCommands } from "./commands/roles.ts";
import { addRulings } from "./commands/rulings.ts";
import { withoutSecrets } from "./io/secrets.ts";
import { addStatus } from "./commands/status.ts";
import { addVerify } from "./commands/verify.ts";
import { addWatch } from "./commands/watch.ts";

/** Runs `zerem` with these arguments, and returns its exit code. */
export async function runZerem(args: readonly string[], plainIo: Io): Promise<number> {
  const resources: (() => void)[] = [];
  const io = withoutSecrets({ ...plainIo, atEnd: (free) => resources.push(free) }, args);
  const program = createCommand("zerem", io)
    .description("A circuit breaker for DeFi protocols: choose its limits, deploy it and operate it.")
    .version(manifest.version)
    .addHelpText(
      "after",
      examples(
        "zerem backtest withdrawals.csv --decimals 6 --recommend",
        "zerem deploy zerem.json --rpc $RPC",
        "zerem watch --rpc $RPC --address 0xZerem --state watch.json",
        "zerem help freeze",
      ),
    );
  addHistory(program, io);
  addBacktest(program, io);
  addDeploy(program, io);
  addWatch(program, io);
  addVerify(program, io);
  addTestAlert(program, io);
  addStatus(program, io);
  addLocks(program, io);
  addQuoteCommands(program, io);
  addPayoutCommands(program, io);
  addHalt(program, io);
  addHoldCommands(program, io);
  addRulings(program, io);
  addApply(program, io);
  addQueue(program, io);
  addChangeCommands(program, io);
  addRoleCommands(program, io);
  addReleaser(program, io);
  addDeploymentChoice(program, io);
  const code = await execute(program, args, io);
  for (const free of resources) free();
  return code;
}

export function createCommand(name: string, io: Io): Command {
  return new Command(name).exitOverride().configureOutput({
    writeOut: io.out,
    writeErr: io.err,
    outputError: (text, write) =>
      write(
        `${name}: ${printable(
          text
            .replace(/^error: /, "")
            .trim()
            .replaceAll("\n", " "),
        )}\n`,
      ),
  });
}

/** Runs a command. Whatever goes wrong ends as one line on standard error and an exit code of 1. */
export async function execute(command: Command, args: readonly string[], io: Io): Promise<number> {
  try {
    await command.parseAsync(args, { from: "user" });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    io.err(`${io.interactive ? CLEAR_LINE : ""}${command.name()}: ${messageOf(error)}\n`);
    return 1;
  }
}
