import { expect } from "chai";
import { Errands } from "../../lib/keeper/actions/errands.ts";
import { Transactor } from "../../lib/keeper/actions/transactor.ts";
import { deploySystem, useSystem } from "../support/chain.ts";

const REPLACE_AFTER_MS = 30_000;

describe("a pending voucher that loses its verdict", () => {
  const system = useSystem(deploySystem);
  const rpc = (method, ...params) => system.chain.provider.send(method, params);
  const pendingTo = async () => (await rpc("eth_getBlockByNumber", "pending", true)).transactions.map(({ to }) => to);
  const expectPending = async ({ address }) => expect(await pendingTo()).to.deep.equal([address.toLowerCase()]);
  let signer, errands, facts;
  const act = () => errands.act({});

  /** The voucher is an empty call of alice. */
  beforeEach(async () => {
    const { chain, alice } = system;
    signer = system.guardian;
    facts = { now: 0, due: [1n], isGenuine: true, isKeyTaken: false };
    const clock = { now: () => facts.now };
    const ignore = () => undefined;
    const sending = { signer, clock, replaceAfterMs: REPLACE_AFTER_MS, once: false, sent: [], onLanding: ignore };
    const batch = { action: "vouch", to: alice.address, data: "0x", gasLimit: 50_000n, lockIds: [1n] };
    const errand = {
      action: "vouch",
      due: async () => facts.due,
      plan: async () => ({ ...batch, isWarranted: () => facts.isGenuine }),
    };
    const context = { deployment: chain, health: { set: ignore }, alerts: { raise: ignore }, log: ignore, stallMs: 0 };
    errands = new Errands(context, [errand], {
      transactor: new Transactor(sending),
      isKeyTaken: () => facts.isKeyTaken,
    });

    await rpc("evm_setAutomine", false);
    await act();
    await expectPending(alice);
  });
  afterEach(() => rpc("evm_setAutomine", true));

  it("is not recalled in place of a halt that a person has sent with the same key", async () => {
    const nonce = await signer.getNonce();
    const { maxFeePerGas } = await system.chain.provider.getFeeData();
    const fees = { maxFeePerGas: 3n * maxFeePerGas, maxPriorityFeePerGas: 3n * maxFeePerGas };
    await system.zerem.contract.connect(signer).haltAll({ nonce, gasLimit: 200_000, ...fees });
    facts.isGenuine = false;
    await act();
    await expectPending(system.zerem);
  });

  it("is recalled if a halt that seemed to need the key sends nothing", async () => {
    Object.assign(facts, { due: [], isGenuine: false, isKeyTaken: true });
    await act();
    await expectPending(system.alice);
    facts.isKeyTaken = false;
    await act();
    await expectPending(signer);
  });

  it("is recalled though it had ceased to be due before, as when the source's nodes disagree first", async () => {
    Object.assign(facts, { now: REPLACE_AFTER_MS, due: [] });
    await act();
    facts.isGenuine = false;
    await act();
    await expectPending(signer);
  });
});
