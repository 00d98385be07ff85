// The modules of a Safe. An owner or a resolver can be any account, so nothing is assumed of it.
import { Contract, Interface, type Provider } from "ethers";
import { ZeremError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { toCall } from "../actions/encoding.ts";
import type { Call } from "../actions/types.ts";
import type { Deployment } from "../deployment.ts";
import { unlessForeign } from "../reading/foreign.ts";

export type SafeRole = "owner" | "resolver";

/** Who holds one of the two roles. */
export interface RoleHolder {
  readonly role: SafeRole;
  readonly address: string;
  /** In the Safe's own order. Undefined if it is not a Safe. */
  readonly modules: readonly string[] | undefined;
}

const safeAbi = [
  "function getThreshold() view returns (uint256)",
  "function getModulesPaginated(address start, uint256 pageSize) view returns (address[] page, address next)",
  "function enableModule(address module)",
  "function disableModule(address previous, address module)",
];

/** A Safe's list of modules begins and ends with this. */
const SENTINEL = "0x0000000000000000000000000000000000000001";
const MODULES_PER_CALL = 50;
const MOST_MODULES = 1_000;

/** The owner, then the resolver. */
export async function readRoleHolders({ contract, provider }: Deployment, blockTag: number): Promise<RoleHolder[]> {
  const read = async (role: SafeRole, reading: Promise<string>): Promise<RoleHolder> => {
    const address = await reading;
    return { role, address, modules: await unlessForeign(readModules(provider, address, blockTag)) };
  };
  return Promise.all([
    read("owner", contract.owner({ blockTag })),
    read("resolver", contract.liquidationResolver({ blockTag })),
  ]);
}

async function readModules(provider: Provider, address: string, blockTag: number): Promise<string[] | undefined> {
  const safe = new Contract(address, safeAbi, provider);
  if ((await safe.getFunction("getThreshold")({ blockTag })) === 0n) return undefined;

  const modules: string[] = [];
  const readPage = safe.getFunction("getModulesPaginated");
  for (let pages = 0; pages < MOST_MODULES / MODULES_PER_CALL; pages++) {
    // Before 1.4, a page that starts from `next` leaves that module out.
    const start = modules.at(-1) ?? SENTINEL;
    const [page, next] = (await readPage(start, MODULES_PER_CALL, { blockTag })) as [string[], string];
    modules.push(...page);
    if (next === SENTINEL) return modules;
    if (page.length < MODULES_PER_CALL) return undefined;
  }
  throw new ZeremError(`${address} has over ${MOST_MODULES} modules, which is more than zerem reads`);
}

/** The call that a Safe makes to itself to enable a module. */
export function enableCall(safe: string, module: string): Call<Hex> {
  return toCall(safe, new Interface(safeAbi), "enableModule", [module]);
}

/** The call that disables it. It names the module before it, so it holds only until the Safe's list changes. */
export function disableCall({ address, modules = [] }: RoleHolder, module: string): Call<Hex> {
  const previous = modules[modules.indexOf(module) - 1] ?? SENTINEL;
  return toCall(address, new Interface(safeAbi), "disableModule", [previous, module]);
}
