import { buildModule } from "@nomicfoundation/hardhat-ignition/modules";
import { zeremAbi, zeremBytecode } from "zerem";

// The package's own bytecode, so that what is deployed is what was tested, whatever this project's compiler settings.
const artifact = {
  _format: "hh3-artifact-1" as const,
  contractName: "Zerem",
  sourceName: "contracts/Zerem.sol",
  abi: [...zeremAbi],
  bytecode: zeremBytecode,
  deployedBytecode: "0x",
  linkReferences: {},
  deployedLinkReferences: {},
};

export default buildModule("Zerem", (m) => {
  // The deployer owns Zerem just long enough to share the budget and name the bridge, which needs Zerem's address.
  const [deployer, governance] = [m.getAccount(0), m.getParameter<string>("governance")];
  const zerem = m.contract("Zerem", artifact, [
    {
      owner: deployer,
      liquidationResolver: m.getParameter("liquidationResolver"),
      recovery: m.getParameter("recovery"),
      guardians: m.getParameter("guardians"),
      senders: [],
      policies: m.getParameter("policies"),
      defaultSchedule: m.getParameter("defaultSchedule"),
      configDelaySec: m.getParameter("configDelaySec", 2 * 86_400),
      liquidationNoticeSec: m.getParameter("liquidationNoticeSec", 2 * 86_400),
      maxHoldSec: m.getParameter("maxHoldSec", 30 * 86_400),
      gasStipend: m.getParameter("gasStipend", 100_000),
    },
  ]);

  const bridge = m.contract("Bridge", [zerem, m.getParameter("validator"), governance]);
  const shared = m.call(zerem, "shareBudget", [m.getParameter("sharedTokens"), m.getParameter("sharedWindowSec")]);
  const named = m.call(zerem, "initSenders", [[bridge]], { after: [shared] });
  m.call(zerem, "transferOwnership", [governance], { after: [named] });
  return { zerem, bridge };
});
