// The commands that say who holds a role.
import { Argument, type Command } from "commander";
import { ZeroAddress, zeroPadValue } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import { readRole } from "../../client/actions/done.ts";
import { parseAddress } from "../../client/address.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { topicsOf } from "../../client/reading/events.ts";
import { findNewestLog } from "../../client/reading/recent-logs.ts";
import { readHead } from "../../rpc/chain.ts";
import { LogPager } from "../../rpc/logs.ts";
import type { Io } from "../io/io.ts";
import { printWarnings } from "../io/warnings.ts";
import { examples } from "../flags/parsers.ts";
import { isUnsigned, writes } from "../flags/writing.ts";

export function addRoleCommands(program: Command, io: Io): void {
  addGuardian(program.command("guardian").description("appoint or remove a guardian (resolver)"), io);
  addHandover(program.command("role").description("hand on the owner's role or the resolver's"), io);
}

function addGuardian(guardian: Command, io: Io): void {
  guardian.addHelpText("after", examples("zerem guardian remove 0xStolen --safe remove.json"));

  const add = guardian.command("add").description("let an account halt, freeze and tighten").argument("<address>");
  writes(add, io, (zerem, [account = ""]) => zerem.calldata.setGuardian(account, true));

  const remove = guardian.command("remove").description("take that away").argument("<address>");
  writes(remove, io, async (zerem, [input = ""]) => {
    const account = parseAddress(input, "the guardian");
    // The contract would accept this, and leave a stolen key in place after a slip of the hand.
    if (!(await isOrWasGuardian(zerem, account)))
      throw new ZeremInputError(`${account} is not a guardian, and no recent log shows that it was one`);
    return zerem.calldata.setGuardian(account, false);
  });
}

async function isOrWasGuardian(zerem: ZeremClient, account: string): Promise<boolean> {
  const { contract, provider } = deploymentOf(zerem);
  if ((await contract.guardians()).includes(account)) return true;

  const pager = new LogPager(provider, contract.address, [[zeroPadValue(account, 32).toLowerCase()]]);
  const { blockTag } = await readHead(provider);
  return typeof (await findNewestLog(pager, 0, blockTag, topicsOf(contract, ["GuardianSet"]))) === "object";
}

function addHandover(role: Command, io: Io): void {
  role.addHelpText("after", examples("zerem role offer owner 0xNext --safe offer.json", "zerem role accept owner"));
  const subcommand = (name: string, description: string): Command =>
    role
      .command(name)
      .description(description)
      .addArgument(new Argument("<role>").choices(["owner", "resolver"]));
  const transfer = (name: string | undefined): "transferOwnership" | "transferResolver" =>
    name === "owner" ? "transferOwnership" : "transferResolver";

  const offer = subcommand("offer", "name a successor (the holder)").argument("<address>");
  writes(offer, io, (zerem, [name, successor = ""]) => zerem.calldata[transfer(name)](successor));

  const withdraw = subcommand("withdraw", "take an offer back (the holder)");
  writes(withdraw, io, (zerem, [name]) => zerem.calldata[transfer(name)](null));

  const accept = subcommand("accept", "take the role, which voids pending rulings (the successor)");
  writes(accept, io, async (zerem, [name], flags) => {
    // Unsigned, the call does not tell whose it is, and it may be prepared before the offer.
    if (isUnsigned(flags)) {
      const [holder, successor] = await readRole(zerem.contract, name === "owner" ? "owner" : "resolver");
      if (successor === ZeroAddress) printWarnings(io, [`${holder} is the ${name}, and no offer is open`]);
    }
    return zerem.calldata[name === "owner" ? "acceptOwnership" : "acceptResolver"]();
  });
}
