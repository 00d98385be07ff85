// What is wrong with a sender's replacer, whose move to a false Zerem could redirect every payout.
import type { Provider } from "ethers";
import { formatTime } from "../../base/units.ts";
import type { ReplaceableSender, SenderReplacer } from "../reading/replacers.ts";
import type { Settings } from "../reading/state.ts";
import { MOVE_HAZARD } from "./hazards.ts";

/** The code of an account that delegates under EIP-7702 begins so. Its key still acts alone. */
const DELEGATION = "0xef0100";

/** @param zerem The deployment that `settings` are of. */
export async function findReplacerWarnings(
  provider: Provider,
  zerem: string,
  settings: Settings,
  found: SenderReplacer,
): Promise<string[]> {
  if (found.kind !== "replaceable" || found.zerem !== zerem) return [];

  const { sender, replacer, proposal } = found;
  const problems = replacer === undefined ? [] : await findProblems(provider, settings, found, replacer);
  const warnings = problems.map((problem) => `the replacer of ${sender}, ${replacer}, ${problem}`);
  if (!proposal) return warnings;

  const move = `${sender} proposes to move to ${proposal.next} from ${formatTime(proposal.readyAt)}`;
  const remedy = "If that is not meant, the owner and the resolver must both call objectToZeremReplacement";
  return [...warnings, `${move}. ${remedy}. If it is, ${MOVE_HAZARD}`];
}

/** Whether the replacer has a key of Zerem's, and the sender's code keeps it from acting for that reason. */
export function isDisqualified(settings: Settings, { replacer, namingClosed }: ReplaceableSender): boolean {
  return namingClosed !== undefined && holdsKey(settings, replacer);
}

function holdsKey({ owner, liquidationResolver }: Settings, account: string | undefined): boolean {
  return account === owner || account === liquidationResolver;
}

async function findProblems(
  provider: Provider,
  settings: Settings,
  found: ReplaceableSender,
  replacer: string,
): Promise<string[]> {
  const problems: string[] = [];
  if (holdsKey(settings, replacer)) {
    const remedy = isDisqualified(settings, found)
      ? "Call disqualifyZeremReplacer on the sender, which anyone may do"
      : "Have it call transferZeremReplacer for a multisig of its own";
    problems.push(`is the owner or the resolver, and can redirect every payout if it gives that role away. ${remedy}`);
  }
  if (replacer === settings.pendingOwner || replacer === settings.pendingResolver) {
    problems.push("is offered a role in Zerem, with which it could move unopposed. Withdraw the offer");
  }
  if (found.unconfirmed) {
    problems.push(
      "was set before Zerem was deployed, so one key alone can block it. " +
        "The owner and the resolver confirm it with nameZeremReplacer",
    );
  }

  const code = await provider.getCode(replacer);
  if (code === "0x" || code.startsWith(DELEGATION)) {
    problems.push("has no code of its own, so a single key can propose a false Zerem. Hand the role to a multisig");
  }
  return problems;
}
