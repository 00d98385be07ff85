// The commands that announce a change. What they leave out keeps its present value.
import { Argument, type Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import type { ScheduleConfig } from "../../client/config/types.ts";
import type { Schedule } from "../../math/curve.ts";
import type { Io } from "../io/io.ts";
import { withWarnings } from "../io/warnings.ts";
import { examples, wholeNumber } from "../flags/parsers.ts";
import { writes } from "../flags/writing.ts";

interface PolicyFlags extends ScheduleConfig {
  lockThreshold?: string;
  budget?: string;
  window?: string;
  inflowCredit?: string;
  decimals?: number;
}

export function addQueue(program: Command, io: Io): void {
  const queue = program
    .command("queue")
    .description("announce a change, for apply-change after the wait (owner)")
    .addHelpText("after", examples("zerem queue policy 0xToken --budget 2000000", "zerem queue sender add 0xBridge"));
  addPolicy(queue, io);
  addSharedBudget(queue, io);

  const sender = queue
    .command("sender")
    .description("add or remove a sender")
    .addArgument(new Argument("<action>").choices(["add", "remove"]))
    .argument("<address>");
  writes(sender, io, async (zerem, [action, account = ""]) =>
    withWarnings(io, zerem, await zerem.calldata.queueSender(account, action === "add")),
  );

  const schedule = queue.command("default-schedule").description("change the schedule of tokens without a policy");
  writes<ScheduleConfig>(addScheduleOptions(schedule), io, async (zerem, _, flags) =>
    zerem.calldata.queueDefaultSchedule(scheduleOf(flags, await zerem.contract.defaultSchedule())),
  );

  const stipend = queue.command("gas-stipend").description("change the gas that native receivers get");
  writes(stipend.argument("<gas>", "10000 to 2000000", wholeNumber()), io, (zerem, [gas]) =>
    zerem.calldata.queueGasStipend(Number(gas)),
  );
}

function addPolicy(queue: Command, io: Io): void {
  const command = queue
    .command("policy")
    .description("give a token a policy, or change it")
    .argument("<token>", 'its address, or "native"')
    .option("--lock-threshold <tokens>", "lock a payout of this much or more")
    .option("--budget <tokens>", "the most that can be paid instantly in one burst")
    .option("--window <duration>", "how long an empty budget takes to refill")
    .option("--inflow-credit <duration>", "the length of a credit epoch, or 0")
    .option("--decimals <n>", "needed only if the token does not tell", wholeNumber(0, 255));

  writes<PolicyFlags>(addScheduleOptions(command), io, async (zerem, [token = ""], flags) => {
    const { budget, schedule } = await zerem.getTokenState(token);
    const lockThreshold = flags.lockThreshold ?? budget?.limits.lockThreshold;
    const instantBudget = flags.budget ?? budget?.limits.instantBudget;
    if (lockThreshold === undefined || instantBudget === undefined) {
      throw new ZeremInputError("this token has no policy yet, so give both --lock-threshold and --budget");
    }
    const calls = await zerem.calldata.queuePolicy({
      token,
      decimals: flags.decimals,
      lockThreshold,
      instantBudget,
      budgetWindow: flags.window ?? budget?.limits.budgetWindowSec,
      inflowCredit: flags.inflowCredit ?? budget?.limits.inflowCreditSec,
      ...scheduleOf(flags, schedule),
    });
    return withWarnings(io, zerem, calls);
  });
}

function addSharedBudget(queue: Command, io: Io): void {
  const command = queue
    .command("shared-budget")
    .description("replace the tokens that share a budget, or its window")
    .argument("[tokens...]", 'addresses, or "native" (default: those that share now)')
    .option("--window <duration>", "how long it takes to refill")
    .option("--none", "let no token share");

  writes<{ window?: string; none?: boolean }>(command, io, async (zerem, named, { window, none }) => {
    if (none && named.length > 0) throw new ZeremInputError("name the tokens or pass --none, but not both");
    const tokens = none || named.length > 0 ? named : ((await zerem.getSharedBudget())?.tokens ?? []);
    if (!none && tokens.length === 0) throw new ZeremInputError("no token shares a budget yet, so name some");
    return withWarnings(io, zerem, await zerem.calldata.queueSharedBudget({ tokens, window }));
  });
}

function addScheduleOptions(command: Command): Command {
  return command
    .option("--unlock-delay <duration>", "how long a new lock pays nothing")
    .option("--unlock-period <duration>", "how long it then takes to unlock")
    .option("--unlock-exponent <n>", "1 is linear, 2 holds more back early, 0 unlocks at once", wholeNumber());
}

function scheduleOf(flags: ScheduleConfig, present: Schedule): ScheduleConfig {
  return {
    unlockDelay: flags.unlockDelay ?? present.unlockDelaySec,
    unlockPeriod: flags.unlockPeriod ?? present.unlockPeriodSec,
    unlockExponent: flags.unlockExponent ?? present.unlockExponent,
  };
}
