import { writeFileSync } from "node:fs";
import { expect } from "chai";
import { ZeremInputError } from "../../lib/index.ts";
import { loadCheck, toCheck } from "../../lib/verify/index.ts";
import { DEPOSITED, TOKEN_THERE as ADDRESS, WITHDRAWN } from "../support/bridging.ts";
import { rejection } from "../support/chain.ts";
import { useFolder } from "../support/cli.ts";
import { blocksOf } from "../support/markdown.ts";

const URL = "http://127.0.0.1:1/secret-key";
const rule = (source = {}, payouts = {}, top = {}) => ({
  version: 1,
  payouts: { address: ADDRESS, event: WITHDRAWN, ...payouts },
  sources: [{ rpc: [URL], address: ADDRESS, event: DEPOSITED, ...source }],
  ...top,
});

const bridge = (source = {}, payouts = {}, framework = "layerzero") =>
  JSON.parse(JSON.stringify(rule({ event: undefined, ...source }, { event: undefined, ...payouts }, { framework })));

describe("a rule", () => {
  const file = useFolder();
  const load = (name, content) => {
    writeFileSync(file(name), content);
    return loadCheck(file(name), {});
  };

  it("is refused with the field's name, and with no secret", () => {
    const BAD = [
      [[], "the rule must be an object"],
      [rule({}, {}, { version: 2, more: 1 }), "version must be 1"],
      [rule({}, {}, { clockskew: 1 }), 'the rule has the unknown key "clockskew"'],
      [rule({}, {}, { clockSkew: URL }), "clockSkew must be a duration"],
      [rule({}, {}, { sources: [] }), "sources must be a list of 1 to 64"],
      [rule({}, {}, { payouts: undefined }), "payouts is missing"],
      [rule({ [URL]: 1 }), "sources[0] has an unknown key"],
      [rule({ rpc: ["wss://secret-key"] }), "sources[0].rpc[0] must be one URL"],
      [rule({ rpc: `${URL}/\${KEY}` }), "sources[0].rpc needs the environment variable KEY"],
      [rule({ rpc: [..."123456789"].map((digit) => URL + digit) }), "sources[0].rpc must be a list of 1 to 8"],
      [rule({ rpc: { url: URL, header: {} } }), 'sources[0].rpc has the unknown key "header"'],
      [rule({ rpc: [{ headers: {} }] }), "sources[0].rpc[0].url is missing"],
      [rule({ rpc: { url: URL, headers: { a: "${KEY}" } } }), "rpc.headers needs the environment variable KEY"],
      [rule({ rpc: { url: URL, headers: { a: `${URL}\nb: c` } } }), "the header a of sources[0].rpc must be one line"],
      [rule({ rpc: { url: URL, headers: [URL] } }), "the headers of sources[0].rpc must be an object"],
      [rule({ address: URL }), "sources[0].address must be an address"],
      [rule({ fromBlock: "12" }), "sources[0].fromBlock must be a whole number"],
      [rule({ confirmations: null }), "sources[0] has null for confirmations"],
      [rule({ confirmations: -1 }), "sources[0].confirmations"],
      [rule({ event: URL }), "sources[0].event must be an event"],
      [rule({ event: `${DEPOSITED} anonymous` }), "sources[0].event must be an event"],
      [rule({ event: DEPOSITED.replace("from", "indexed from") }), "more than three indexed"],
      [rule({ fields: { to: "who" } }), 'sources[0].fields.to: the event has no field "who"; it has id, token'],
      [rule({ fields: { to: URL } }), "sources[0].fields.to must be the name of a field"],
      [rule({ fields: { amount: "from" } }), "sources[0].fields.amount cannot be read from"],
      [rule({ fields: { id: "from[0:4]" } }), "sources[0].fields.id must take 1 to 32 bytes"],
      [rule({ fields: { id: ["id", "from"] } }), "must name as many fields"],
      [rule({ where: { from: URL } }), "sources[0].where.from must be a value of the type address"],
      [rule({ where: { id: 2 ** 60 } }), "put a large number in quotes"],
      [rule({ payoutsWhere: { from: 1 } }), 'sources[0].payoutsWhere: the event has no field "from"'],
      [rule({ tokens: { [URL]: ADDRESS } }), "the key in entry 1 of sources[0].tokens"],
      [rule({ tokens: { native: ADDRESS, [`0x${"0".repeat(64)}`]: ADDRESS } }), "for the second time"],
      [rule({ token: { token: ADDRESS, sourceDecimals: 6 } }), "payoutDecimals in sources[0].token is missing"],
      [rule({ token: ADDRESS, tokens: {} }), "sources[0].token fixes the token"],
      [rule({}, { routeFor: "yes" }), "payouts.routeFor must be true or false"],
      [bridge({}, {}, URL), 'framework must be "layerzero" or "hyperlane"'],
      [bridge({ event: DEPOSITED }), 'sources[0] has the unknown key "event"'],
      [bridge({ address: undefined }), "sources[0].address is missing"],
      [bridge({}, { address: [ADDRESS] }), "payouts.address must be an address"],
      [bridge({}, { unverifiedOrigins: ["solana"] }), "payouts.unverifiedOrigins[0] must be a whole number"],
    ];
    for (const [input, message] of BAD) {
      expect(() => toCheck(input), message)
        .to.throw(ZeremInputError, message)
        .with.property("message")
        .not.contain("secret");
    }
  });

  it("takes URLs from the environment, and counts a node once", () => {
    const { urls } = toCheck(rule({ rpc: [URL, "${NODE}", `${URL}/`, "http://127.0.0.1:2/${KEY}"] }), {
      NODE: URL,
      KEY: "k",
    });
    expect(urls).to.deep.equal([URL, "http://127.0.0.1:2/k"]);
  });

  it("is read as editors save it", async () => {
    const text = JSON.stringify(rule());
    const wide = Buffer.from(`\ufeff${text}`, "utf16le");
    for (const content of [text, `\ufeff${text}`, wide, Buffer.from(wide).swap16()]) {
      expect(await load("rule.json", content)).to.deep.include({ kind: "rule", urls: [URL], skewSec: 300 });
    }
  });

  it("is the same rule however its events are spaced and its tokens are spelled", () => {
    const fingerprintOf = (...changes) => toCheck(rule(...changes)).fingerprint;
    const spaced = (event) => ({ event: `event ${event.replaceAll(" ", "\u00a0")};` });
    expect(fingerprintOf(spaced(DEPOSITED), spaced(WITHDRAWN))).to.equal(fingerprintOf());
    expect(fingerprintOf({ event: DEPOSITED.replace("indexed id", "id") })).not.to.equal(fingerprintOf());

    const paying = (token) => [fingerprintOf({ tokens: { native: token } }), fingerprintOf({}, { token })];
    for (const token of ["NATIVE", `0x${"0".repeat(40)}`]) expect(paying(token)).to.deep.equal(paying("native"));
    expect(new Set([...paying(ADDRESS), ...paying("native")]).size).to.equal(4);
  });

  it("is another rule for another framework, however that is spelled", () => {
    const prints = ["layerzero", "LayerZero", "hyperlane"].map((name) => toCheck(bridge({}, {}, name)).fingerprint);
    expect(prints.map((each) => prints.indexOf(each))).to.deep.equal([0, 0, 2]);
  });

  it("is refused if its file is missing, empty, too large or not JSON", async () => {
    await rejection(loadCheck(file("none.json"), {}), ZeremInputError, "none.json: there is no such file");
    await rejection(load("rule.json", " "), ZeremInputError, "it is empty");
    await rejection(load("rule.json", " ".repeat(2 ** 20 + 1)), ZeremInputError, "the limit of 1 MiB");
    const { message } = await rejection(load("rule.json", `{\n"${URL}" 1}`), ZeremInputError, "JSON at line 2");
    expect(message).not.to.contain("secret");
  });

  it("may be a module, whose default export must be a function", async () => {
    expect(await load("a.mjs", 'export default () => "genuine";')).to.include({ kind: "module" });
    expect(await load("b.cjs", 'exports.default = () => "genuine";')).to.include({ kind: "module" });
    await rejection(load("c.mjs", "export const a = 1;"), ZeremInputError, "its default export must be a function");
    await rejection(load("d.mjs", `throw new Error("at ${URL}");`), ZeremInputError, /d\.mjs: at \[hidden]$/);
  });

  it("is accepted as the reference writes it", () => {
    const rules = blocksOf("docs/rules.md").filter(({ language }) => language === "json");
    const env = { FIRST_NODE: URL, SECOND_NODE: `${URL}-2` };
    expect(rules.map(({ code }) => toCheck(JSON.parse(code), env).urls.length)).to.deep.equal([2, 1, 2]);
  });
});
