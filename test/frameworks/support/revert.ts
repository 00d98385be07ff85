import { expect } from "chai";
import { id, toUtf8Bytes, hexlify } from "ethers";

/** Fails unless the call reverts with the error of this signature, or with a reason that contains this text. */
export async function expectRevert(call: Promise<unknown>, error: string): Promise<void> {
  const thrown = await call.then(
    () => expect.fail(`expected a revert with ${error}`),
    (cause) => cause,
  );
  const bytes = error.endsWith(")") ? id(error).slice(2, 10) : hexlify(toUtf8Bytes(error)).slice(2);
  const data = thrown.data ?? thrown.cause?.data;
  expect(data, thrown.message).to.be.a("string").that.contains(bytes);
}
