import { dataSlice, keccak256, toUtf8Bytes, ZeroAddress } from "ethers";
import { artifact, POLICY } from "./chain.ts";

/** Zerem whose sender opens parcels. `open` locks a payout for alice, which bob owns, and returns its lock. */
export async function deployTeller(chain) {
  const { alice, bob, sender } = chain.accounts;
  const token = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const zerem = await chain.deployZerem({ policies: [{ token, ...POLICY }] });
  const teller = await chain.deploy(artifact("Teller"), zerem.address);
  await zerem.initSenders([teller, sender]);
  await token.mint(teller, 10n ** 24n);

  const open = async (text, { to = alice, owner = bob, amount = 5_000_000n } = {}) => {
    await teller.pay(token, to, owner ?? ZeroAddress, amount, toUtf8Bytes(text));
    return zerem.getLock(await zerem.contract.lockCount());
  };
  const told = (text) => teller.told(toUtf8Bytes(text));

  /** A stranger's lock, whose beneficiary has the code of this lock's parcel and names `protocol` as its maker. */
  const forge = async (model, protocol = undefined) => {
    const forger = await chain.deploy(artifact("ParcelForger", "test/fixtures/Teller.sol"));
    const lockId = (await zerem.contract.lockCount()) + 1n;
    const implementation = dataSlice(await chain.provider.getCode(model.beneficiary), 10, 30);
    const label = [protocol ?? forger, zerem.address, lockId, alice, alice, keccak256("0x"), 1];
    await forger.forge(implementation, label);
    await token.mint(sender, 7_000_000n);
    await token.connect(sender).approve(zerem.address, 7_000_000n);
    await zerem.contract.connect(sender).transferTo(token, await forger.made(), 7_000_000n);
    return zerem.getLock(lockId);
  };
  return { zerem, token, teller, open, told, forge };
}
