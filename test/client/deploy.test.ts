import { expect } from "chai";
import { BrowserProvider, Wallet, ZeroAddress } from "ethers";
import {
  checkConfig,
  connectZerem,
  deployZerem,
  NATIVE,
  predictZeremAddress,
  ZeremConfigError,
  ZeremConnectError,
  ZeremInputError,
} from "../../lib/index.ts";
import { artifact, intercepted, rejection, useSystem } from "../support/chain.ts";

describe("client: deploying and connecting", () => {
  const system = useSystem(async (chain) => {
    const { recovery, guardian, sender } = chain.accounts;
    const [token, owner, liquidationResolver] = [
      await chain.tokens.standard({ decimals: 6 }),
      await chain.receivers.noReceive(),
      await chain.receivers.noReceive(),
    ];
    const policy = { token, lockThreshold: "250000", instantBudget: "1000000.5" };
    return {
      token,
      policy,
      config: { owner, liquidationResolver, recovery, guardians: [guardian], senders: [sender], policies: [policy] },
    };
  });

  const problemsOf = async (config) =>
    (await rejection(checkConfig(system.chain.provider, config), ZeremConfigError)).problems;

  it("deploys a readable configuration at the predicted address, with the documented defaults", async () => {
    const { deployer, config, policy, token } = system;
    const full = {
      ...config,
      defaultSchedule: { unlockDelay: "12h" },
      policies: [
        policy,
        {
          token: "native",
          lockThreshold: 5,
          instantBudget: 9n,
          budgetWindow: "1w",
          inflowCredit: "1h",
          unlockExponent: 2,
        },
      ],
    };
    const predicted = await predictZeremAddress(deployer, 1);
    await token.mint(deployer, 1);
    const zerem = await deployZerem(deployer, full, { onWarning: expect.fail });

    const schedule = { unlockDelaySec: 43_200n, unlockPeriodSec: 86_400n, unlockExponent: 1n };
    const settings = await zerem.getSettings();
    expect([zerem.address, zerem.version]).to.deep.equal([predicted, 2n]);
    expect(settings).to.deep.equal({
      ...(await checkConfig(deployer, full)).setup,
      pendingOwner: undefined,
      pendingResolver: undefined,
      haltedAll: false,
      sharedBudget: undefined,
      changesBlocked: false,
    });
    expect(settings).to.deep.include({
      defaultSchedule: schedule,
      configDelaySec: 172_800n,
      liquidationNoticeSec: 172_800n,
      maxHoldSec: 2_592_000n,
      gasStipend: 100_000n,
    });
    expect(settings.policies).to.deep.equal([
      {
        token: token.address,
        limits: {
          lockThreshold: 250_000_000_000n,
          instantBudget: 1_000_000_500_000n,
          budgetWindowSec: 86_400n,
          inflowCreditSec: 0n,
        },
        schedule,
      },
      {
        token: NATIVE,
        limits: {
          lockThreshold: 5n * 10n ** 18n,
          instantBudget: 9n,
          budgetWindowSec: 604_800n,
          inflowCreditSec: 3_600n,
        },
        schedule: { ...schedule, unlockExponent: 2n },
      },
    ]);
  });

  it("deploys the longest lists that it allows within the gas cap", async () => {
    const { chain, deployer, config, policy } = system;
    const accounts = () => Array.from({ length: 32 }, () => Wallet.createRandom().address);
    const policies = [];
    while (policies.length < 32) policies.push({ ...policy, token: await chain.tokens.standard() });
    const zerem = await deployZerem(deployer, { ...config, policies, guardians: accounts(), senders: accounts() });
    expect((await zerem.getSettings()).policies).to.have.length(32);
    expect(await problemsOf({ ...config, senders: [...accounts(), deployer] })).to.deep.equal([
      "senders has 33 entries; deploy with 32 at most, and add the rest later",
    ]);
  });

  it("lists every problem at once, and spends no gas", async () => {
    const { deployer, config, policy, alice } = system;
    const nonce = await deployer.getNonce();
    const bad = {
      ...config,
      liquidationResolver: config.owner,
      recovery: ZeroAddress,
      guardians: [alice.address.replace("E", "e"), "0x12", `0x${"ab".repeat(32)}`],
      senders: "0x",
      maxHold: "2d",
      gasStipend: 3_000,
      configDelay: 1_767_225_600,
      colour: "red",
      version: "1",
      policies: [
        { ...policy, lockThreshold: 0.5, instantBudget: "1.0000001", decimals: 18, unlockExponent: 9 },
        { ...policy, instantBudget: "9".repeat(30), budgetWindow: "59s", inflowCredit: "soon", lockTreshold: 1 },
        { token: alice, lockThreshold: "1,000" },
        7,
      ],
    };
    const { problems } = await rejection(deployZerem(deployer, bad), ZeremConfigError, "problems");

    for (const expected of [
      'the configuration has an unknown field "colour"',
      "version must be the number 1",
      "owner and liquidationResolver must differ",
      "recovery must not be the zero address",
      "guardians[0] has a wrong checksum",
      'guardians[1] must be an address (0x and 40 hex digits); got "0x12"',
      "guardians[2] must be an address (0x and 40 hex digits); got 64 hex digits or more",
      "senders must be a list",
      "policies[0].decimals is 18, but the token has 6",
      "policies[0].lockThreshold is the JavaScript number 0.5",
      'policies[0].instantBudget is "1.0000001", which has more than the token\'s 6 decimals',
      "policies[0].unlockExponent must be from 0 to 8",
      'policies[1] has an unknown field "lockTreshold"',
      "policies[1].instantBudget must be at most",
      "policies[1].budgetWindow must be from 1m to 90d; got 59s",
      "policies[1].inflowCredit must be a duration",
      "policies[1].token has a policy already",
      "policies[2].token has no code",
      "policies[2].lockThreshold must be an amount",
      "policies[2].instantBudget is missing",
      "policies[3] must be an object; got 7",
      "configDelay must be from 1h to 90d; got 20454d (is it a timestamp?)",
      "maxHold must be from 2d1s to 180d",
      "gasStipend must be from 10000 to 2000000",
    ]) {
      expect(
        problems.filter((problem) => problem.startsWith(expected)),
        expected,
      ).to.have.length(1);
    }
    expect(await deployer.getNonce()).to.equal(nonce);
  });

  it("refuses a newer format, and needs decimals from a token that tells none", async () => {
    const { chain, config, policy } = system;
    expect(await problemsOf({ ...config, version: 2 })).to.deep.equal([
      "version is 2, and this release reads only 1; upgrade zerem",
    ]);

    const mute = { ...policy, token: await chain.deploy(artifact("HostileToken")) };
    expect(await problemsOf({ ...config, policies: [mute] })).to.deep.equal([
      "policies[0].token does not tell its decimals; set policies[0].decimals",
    ]);
    for (const [given, threshold] of [
      [{ decimals: 2 }, 25_000_000n],
      [{ lockThreshold: 5n, instantBudget: 6n }, 5n],
    ]) {
      const { setup } = await checkConfig(chain.provider, { ...config, policies: [{ ...mute, ...given }] });
      expect(setup.policies[0].limits.lockThreshold).to.equal(threshold);
    }
  });

  it("warns of risky settings before it sends, and stops if the handler throws", async () => {
    const { deployer, config, policy, alice, bob } = system;
    const risky = {
      ...config,
      owner: alice,
      recovery: alice,
      liquidationResolver: bob,
      guardians: [],
      senders: [],
      configDelay: "1h",
      maxHold: "49h",
      policies: [{ ...policy, unlockDelay: "5m" }],
    };
    const { warnings } = await checkConfig(deployer, risky);
    const starts = [
      `${alice.address} is owner and recovery`,
      "policies[0].unlockDelay is 5m",
      "configDelay is 1h",
      "maxHold is less",
      "there is no guardian",
      "there is no sender",
      "owner is a single key",
      "liquidationResolver is a single key",
    ];
    expect(warnings.map((warning, index) => warning.slice(0, starts[index]?.length))).to.deep.equal(starts);

    const nonce = await deployer.getNonce();
    await rejection(
      deployZerem(deployer, risky, { onWarning: (warning) => expect.fail(warning) }),
      Error,
      "owner and recovery",
    );
    expect(await deployer.getNonce()).to.equal(nonce);
  });

  it("lists the design's hazards in the check and on the console, and lets no handler stop on them", async () => {
    const { deployer, config, policy } = system;
    const withCredit = { ...config, policies: [{ ...policy, inflowCredit: "1h" }] };
    const { warnings } = await checkConfig(deployer, withCredit);
    expect(warnings).to.have.length(1);
    await deployZerem(deployer, withCredit, { onWarning: (warning) => expect.fail(warning) });

    const [printed, { warn }] = [[], console];
    console.warn = (line) => printed.push(line);
    await deployZerem(deployer, withCredit).finally(() => (console.warn = warn));
    expect(printed).to.deep.equal([`zerem: ${warnings[0]}`]);
  });

  it("says when an address is not a Zerem, or is a newer one", async () => {
    const { chain, deployer, config, token, alice } = system;
    await rejection(
      connectZerem(deployer, alice),
      ZeremConnectError,
      `there is no contract at ${alice.address} on chain 31337`,
    );
    await rejection(connectZerem(deployer, token), ZeremConnectError, "is not a Zerem");
    await rejection(connectZerem(new Wallet(`0x${"11".repeat(32)}`), token), ZeremInputError, "connected to one");

    const { address, contract } = await deployZerem(deployer, config);
    const selector = contract.interface.getFunction("version").selector;
    const newer = intercepted(chain.provider, (method, [call]) =>
      method === "eth_call" && call.data === selector ? `0x${"3".padStart(64, "0")}` : undefined,
    );
    await rejection(
      connectZerem(new BrowserProvider(newer), address),
      ZeremConnectError,
      "is version 3, and this release reads up to 2",
    );
  });

  it("sends one transaction after another from a local key, through a provider that caches", async () => {
    const { chain, deployer, config, alice } = system;
    const wallet = Wallet.createRandom(
      new BrowserProvider(
        intercepted(chain.provider, () => undefined),
        undefined,
        { cacheTimeout: 5_000 },
      ),
    );
    await deployer.sendTransaction({ to: wallet, value: 10n ** 18n });
    const zerem = await deployZerem(wallet, { ...config, guardians: [wallet] });
    for (const token of [NATIVE, alice]) await zerem.halt(token);
    expect((await zerem.getTokenState(alice)).halted).to.equal(true);
  });
});
