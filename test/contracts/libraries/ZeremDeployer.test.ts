import { expect } from "chai";
import { deployToken, deployZerem, ethers, guardian, NATIVE, owner, recovery, resolver } from "../setup.ts";

describe("ZeremDeployer", () => {
  const roles = [owner, resolver, recovery, guardian].map(({ address }) => address);
  const DAY = 86_400n;

  it("deploys the set-up that was adjusted, with the defaults of a configuration file", async () => {
    const token = await deployToken();
    const zerem = await ethers.getContractAt(
      "Zerem",
      await (await ethers.deployContract("Deploying", [roles, token])).zerem(),
    );
    const views =
      "version owner liquidationResolver recovery configDelaySec liquidationNoticeSec maxHoldSec gasStipend";
    expect(await Promise.all(views.split(" ").map((name) => zerem[name]()))).to.deep.equal([
      2n,
      ...roles.slice(0, 3),
      2n * DAY,
      2n * DAY,
      30n * DAY,
      100_000n,
    ]);
    expect([await zerem.guardians(), await zerem.defaultSchedule()]).to.deep.equal([
      [guardian.address],
      [DAY, DAY, 1n],
    ]);
    const policies = await Promise.all([...(await zerem.tokens())].map((each) => zerem.getPolicy(each)));
    expect(policies.map(({ limits, schedule }) => [...limits, ...schedule])).to.deep.equal([
      [1n, 2n, DAY, 0n, DAY, DAY, 3n],
      [4n, 5n, DAY, 0n, DAY, DAY, 1n],
    ]);
  });

  it("deploys a releaser", async () => {
    const zerem = await deployZerem();
    const deploying = await ethers.deployContract("DeployingReleaser", [zerem, roles, [[NATIVE, 5n]]]);
    const releaser = await ethers.getContractAt("ZeremReleaser", await deploying.releaser());
    const views = ["zerem", "verifiers", "quorum", "waitSec", "windowSec", "budgets"];
    expect(await Promise.all(views.map((name) => releaser[name]()))).to.deep.equal([
      zerem.target,
      roles,
      2n,
      600n,
      DAY,
      [[NATIVE, 5n]],
    ]);
  });

  it("passes on the constructor's error", async () => {
    await expect(ethers.deployContract("Deploying", [roles, owner]))
      .to.be.revertedWithCustomError(await ethers.getContractFactory("Zerem"), "ZeremInvalidAddress")
      .withArgs("token", owner);
  });
});
