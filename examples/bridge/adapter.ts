import { NATIVE, type TypedContract } from "zerem";
import type { IntegrationAdapter } from "zerem/testing";
import { Bridge } from "../generated/contracts.ts";
import { validatorOf, type Sign } from "./validator.ts";

interface Deployed {
  readonly address: string;
  readonly bridge: TypedContract<typeof Bridge.abi>;
  readonly sign: Sign;
}

/** Tells `checkIntegration` how to drive the bridge. */
export const bridgeAdapter: IntegrationAdapter<Deployed> = {
  async deploy({ chain, zerem }) {
    const { sender: validator, owner } = chain.accounts;
    const bridge = await chain.deploy(Bridge, zerem.address, validator, owner);
    return { address: bridge.address, bridge, sign: await validatorOf(bridge, validator) };
  },

  async deposit({ bridge }, { token, from, amount }) {
    const response = await bridge.connect(from).deposit(token, from, amount, { value: token === NATIVE ? amount : 0n });
    // The other chain pays what the event says, so that is what was credited.
    const logs = (await response.wait())?.logs.filter(({ address }) => address === bridge.address) ?? [];
    return logs.map((log) => bridge.interface.parseLog(log)?.args.amount as bigint)[0] ?? 0n;
  },

  async withdraw({ bridge, sign }, { token, to, amount }) {
    return bridge.withdraw(...(await sign(token, to, amount)));
  },
};
