import { expect } from "chai";
import { connectNodes } from "../../lib/cli/flags/connection.ts";
import { withoutSecrets } from "../../lib/cli/io/secrets.ts";
import { connectRpc } from "../../lib/keeper/index.ts";
import { rejection } from "../support/chain.ts";
import { until } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
import { startProxy } from "../support/http.ts";

const failure = async (promise) => (await rejection(promise, Error)).message;
const hostOf = ({ url }) => new URL(url).host;

describe("a node's headers", () => {
  const clock = testClock(50);
  let a, b;
  beforeEach(async () => {
    [a, b] = [await startProxy(undefined), await startProxy(undefined)];
    a.fault = b.fault = () => ({ result: "0x7" });
  });
  afterEach(() => Promise.all([a.close(), b.close()]));

  /** Connects as a command would, and returns the key that each of these nodes got. */
  async function keysSeen(nodes, env, flags = {}) {
    for (const node of nodes) node.requests.length = 0;
    const provider = await connectNodes({ env }, flags);
    await until(() => nodes.every(({ requests }) => requests.length > 0));
    provider.destroy();
    return nodes.map(({ requests }) => requests[0].headers["x-key"]);
  }

  it("go to that node alone", async () => {
    const both = { ZEREM_RPC_URL: `${a.url},${b.url}`, KEY: "from: env" };
    const nodes = [a.url, { url: b.url, headers: { "X-Key": "two" } }];
    expect(await keysSeen([a, b], {}, { nodes })).to.deep.equal([undefined, "two"]);
    expect(await keysSeen([a, b], both, { rpcHeader: [`${hostOf(b)} X-Key: \${KEY}`] })).to.deep.equal([
      undefined,
      "from: env",
    ]);
    const ZEREM_RPC_HEADERS = `${hostOf(a)} X-Key: one\r\n\r\n${hostOf(b)} X-Key:two\r\n`;
    expect(await keysSeen([a, b], { ...both, ZEREM_RPC_HEADERS })).to.deep.equal(["one", "two"]);
    expect(await keysSeen([b], { ...both, ZEREM_RPC_HEADERS }, { rpc: [b.url] })).to.deep.equal(["two"]);
  });

  it("stay with the variable's node when --rpc names another, and give way to the flag's", async () => {
    const env = { ZEREM_RPC_URL: a.url, ZEREM_RPC_HEADERS: "X-Key: one" };
    expect(await keysSeen([a], env)).to.deep.equal(["one"]);
    expect(await keysSeen([b], env, { rpc: [b.url] })).to.deep.equal([undefined]);
    expect(await keysSeen([a], env, { rpcHeader: ["x-key: flag"] })).to.deep.equal(["flag"]);
  });

  it("do not follow a redirect, and are not quoted from an answer", async () => {
    a.fault = () => ({ status: 307, headers: { location: b.url }, body: "bad key s3cret-t0ken" });
    const connecting = connectRpc(a.url, { headers: { Authorization: "Bearer s3cret-t0ken" }, clock });
    expect(await failure(connecting)).to.contain("HTTP 307: bad key [hidden]");
    expect(b.requests).to.deep.equal([]);
  });

  it("are refused if it is unclear whose they are, or if they cannot be sent", async () => {
    for (const [rpc, line, words] of [
      [[a.url, b.url], "X-Key: s3cret", "must say which node"],
      [[`${a.url}/1`, `${a.url}/2`], `${hostOf(a)} X-Key: s3cret`, "several nodes share"],
      [[a.url], "127.0.0.1 X-Key: s3cret", "a host that no node has"],
      [[a.url], "X-Key=s3cret", 'takes "Name: value"'],
      [[a.url], "X-Key: ${UNSET}", "needs the environment variable UNSET"],
      [[a.url], "X-Key: ${TWO_LINES}", "must be one line"],
      [[a.url], "X-Key: s3cret\u201d", "must be one line"],
      [[a.url], "X-Key:", "must be one line"],
      [[a.url], "Host: s3cret", "cannot be set"],
      [[a.url], "s3cret=: x", "a name that HTTP does not allow"],
      [[a.url], ["X-Key: s3cret", "x-key: other"], "is given twice"],
      [[a.url.replace("//", "//me:s3cret@")], "Authorization: s3cret", "give only one"],
    ]) {
      const connecting = connectNodes({ env: { TWO_LINES: "s3cret\nX: y" } }, { rpc, rpcHeader: [line].flat() });
      expect(await failure(connecting))
        .to.contain(words)
        .and.not.contain("s3cret");
    }
    const stray = connectNodes({ env: { ZEREM_RPC_HEADERS: "X-Key: s3cret" } }, { rpc: [a.url] });
    expect(await failure(stray)).to.contain("must say which node");
    expect(await failure(connectRpc([a.url, b.url], { headers: { a: "b" } }))).to.contain("belongs to one node");
    expect(await failure(connectRpc({ url: a.url, headers: new Headers() }))).to.contain("names and values");
    expect([a.requests, b.requests]).to.deep.equal([[], []]);
  });

  it("are hidden in what a command prints, as a proxy's password is", () => {
    let printed;
    const env = { https_proxy: "me:pass%40word@proxy.test:3128" };
    const io = withoutSecrets({ env, out: (text) => (printed = text) }, ["ordinary-argument"]);
    io.hide(["Bearer s3cret-t0ken", "https://node.test/v2/url-s3cret"]);
    io.out(`s3cret-t0ken url-s3cret pass@word ${btoa("me:pass@word")} ordinary-argument`);
    expect(printed).to.equal("[hidden] [hidden] [hidden] [hidden] ordinary-argument");
  });
});
