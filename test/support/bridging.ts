// A bridge between two chains, on which a test can make any deposit and any payout.
import { toQuantity } from "ethers";
import { NATIVE } from "../../lib/index.ts";
import { createMockChain } from "../../lib/testing/index.ts";
import { artifact, POLICY } from "./chain.ts";

export const DEPOSITED =
  "Deposited(uint256 indexed id, address indexed token, address indexed to, address from, uint256 amount)";
export const WITHDRAWN = "Withdrawn(uint256 indexed id, address indexed token, address indexed to, uint256 amount)";
/** The token on the source chain. Deposits only name it. */
export const TOKEN_THERE = "0x1111111111111111111111111111111111111111";

/** Deploys a funded `Gate` that may be made a sender of `zerem`. */
export async function deployGate(chain, zerem, token) {
  const gate = await chain.deploy(artifact("Gate"), zerem.address);
  await token.mint(gate, 10n ** 24n);
  await chain.provider.send("hardhat_setBalance", [gate.address, toQuantity(10n ** 24n)]);
  return gate;
}

/**
 * Puts Zerem and `gate` on `chain`, and `sourceGate` on `source`. Payouts of 1,000 or more are locked.
 * @param options `senders` gives Zerem's senders besides the gate, or is null to leave Zerem with none.
 */
export async function deployBridge(chain, source, { senders = [], policy = {}, ...config } = {}) {
  const token = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const policies = [token, NATIVE].map((each) => ({ token: each, ...POLICY, ...policy }));
  const zerem = await chain.deployZerem({ policies, ...config });
  const gate = await deployGate(chain, zerem, token);
  if (senders) await zerem.initSenders([gate, ...senders]);
  const sourceGate = await source.deploy(artifact("Gate"), zerem.address);

  const latest = async () => {
    const [here, there] = [await chain.now(), await source.now()];
    return here > there ? here : there;
  };
  return {
    ...chain.accounts,
    ...{ chain, source, zerem, token, gate, sourceGate },

    /** The rule for this bridge, with changes to its source and to its payouts. */
    rule: (rpc, sourceChanges = {}, payoutChanges = {}) => ({
      version: 1,
      payouts: { address: gate.address, event: WITHDRAWN, ...payoutChanges },
      sources: [
        {
          rpc: [rpc].flat(),
          address: sourceGate.address,
          event: DEPOSITED,
          tokens: { [TOKEN_THERE]: token.address, native: "native" },
          ...sourceChanges,
        },
      ],
      clockSkew: "5m",
    }),
    deposit: (id, to, amount, there = TOKEN_THERE) => sourceGate.deposit(id, there, to, amount),
    pay: (id, to, amount, here = token) => gate.withdraw(id, here, to, amount),

    /** Mines a block on both chains, this long after the later of their heads. By default that is past `clockSkew`. */
    async pass(seconds = 301) {
      const time = (await latest()) + BigInt(seconds);
      await Promise.all([chain.setTime(time), source.setTime(time)]);
    },
  };
}

/** Gives each test of a suite the same fresh bridge, in the object that it returns. `start` may be `startAnvil`. */
export function useBridge(options = {}, start = createMockChain) {
  const bridge = {};
  let snapshots;
  before(async () => {
    const chains = [await start(), await start()];
    Object.assign(bridge, await deployBridge(...chains, options));
    snapshots = await Promise.all(chains.map((chain) => chain.snapshot()));
  });
  afterEach(() => Promise.all(snapshots.map((snapshot) => snapshot.restore())));
  after(() => Promise.all([bridge.chain.close(), bridge.source.close()]));
  return bridge;
}
