import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { isExempt } from "../../lib/cli/io/no-proxy.ts";
import { installProxies } from "../../lib/cli/io/proxies.ts";
import { Endpoint } from "../../lib/rpc/endpoint.ts";
import { rejection } from "../support/chain.ts";
import { startScript, useFolder } from "../support/cli.ts";
import { startWebhook } from "../support/http.ts";

const CREDENTIALS = `Basic ${btoa("me:p@ssw0rd-of-proxy")}`;

describe("proxies", () => {
  const file = useFolder();
  let proxy, direct, toClose;

  async function listen(server) {
    const sockets = [];
    server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
    await once(server.listen(0, "127.0.0.1"), "listening");
    toClose.push(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
    return `127.0.0.1:${server.address().port}`;
  }

  /** It answers plain requests itself, and tunnels to loopback. `manner` is a status, "hang" or "drop". */
  async function startHttpProxy() {
    const state = { seen: [], manner: 200 };
    const note = ({ method, url, headers }) => state.seen.push({ method, url, headers });
    const server = createServer((request, response) => {
      note(request);
      if (state.manner === "drop") response.destroy();
      else if (state.manner !== "hang") {
        const body = gzipSync(`proxied ${request.headers["proxy-authorization"] ?? "openly"}`);
        response.writeHead(state.manner, { "content-encoding": "gzip", "retry-after": "3" }).end(body);
      }
    });
    server.on("connect", (request, socket) => {
      note(request);
      if (state.manner === "drop") socket.destroy();
      else if (state.manner !== "hang") socket.write(`HTTP/1.1 ${state.manner} So it is\r\n\r\n`);
      if (state.manner !== 200) return;
      const onward = connect(Number(request.url.split(":")[1]), "127.0.0.1").on("error", () => socket.destroy());
      socket.pipe(onward).pipe(socket);
    });
    const host = await listen(server);
    return Object.assign(state, { host, url: `http://me:p%40ssw0rd-of-proxy@${host}` });
  }

  function endpoint(env, url = direct.url, timeoutMs = 20_000) {
    toClose.push(installProxies(env));
    return new Endpoint("the node", url, timeoutMs, [], { "x-key": "node's" });
  }
  const failure = async (...args) => (await rejection(endpoint(...args).post({}), Error)).shortMessage;
  const secure = () => direct.url.replace("http", "https");

  beforeEach(async () => {
    direct = await startWebhook();
    toClose = [direct.close];
    proxy = await startHttpProxy();
  });
  afterEach(async () => {
    installProxies({});
    await Promise.all(toClose.map((close) => close()));
  });

  it("get plain HTTP as a whole URL, with no tunnel", async () => {
    const node = endpoint({ HTTP_PROXY: proxy.url });
    const { status, text, retryAfterMs } = await node.post({});
    expect([status, text, retryAfterMs]).to.deep.equal([200, `proxied ${CREDENTIALS}`, 3_000]);
    expect(node.quote(text)).to.equal("proxied [hidden]");
    expect(proxy.seen[0]).to.include({ method: "POST", url: direct.url });
    expect(proxy.seen[0].headers).to.include({ host: new URL(direct.url).host, "x-key": "node's" });
  });

  it("are chosen by the variable of the URL's scheme, in lower case first", async () => {
    for (const [env, status] of [
      [{ http_proxy: proxy.host }, 200],
      [{ http_proxy: ` ${proxy.url}/ `, HTTP_PROXY: "socks5://127.0.0.1" }, 200],
      [{ http_proxy: "", HTTP_PROXY: proxy.url, NO_PROXY: "" }, 200],
      [{ HTTP_PROXY: " " }, 204],
      [{ HTTPS_PROXY: proxy.url }, 204],
      [{ HTTP_PROXY: proxy.url, no_proxy: "", NO_PROXY: "127.0.0.1" }, 204],
      [{ HTTP_PROXY: "not a URL", no_proxy: "*" }, 204],
    ]) {
      expect((await endpoint(env).get()).status, JSON.stringify(env)).to.equal(status);
    }
    expect(endpoint({ HTTP_PROXY: proxy.url }, secure()).via).to.equal("");
  });

  it("are named as the cause, and are never gone round", async () => {
    const env = { HTTP_PROXY: proxy.url, https_proxy: proxy.url };
    for (const [manner, url, words] of [
      [407, direct.url, "through the proxy in HTTP_PROXY (the proxy answered with HTTP 407; put the right user"],
      [407, secure(), "through the proxy in https_proxy (the proxy answered with HTTP 407; put the right user"],
      [403, secure(), "(the proxy answered with HTTP 403)"],
      ["drop", direct.url, "cannot reach the node through the proxy in HTTP_PROXY"],
      ["drop", secure(), "the proxy opened no tunnel"],
    ]) {
      proxy.manner = manner;
      expect(await failure(env, url)).to.contain(words);
    }
    expect(proxy.seen).to.have.length(5);
    proxy.manner = "hang";
    for (const url of [direct.url, secure()]) {
      expect(await failure(env, url, 50)).to.contain("did not answer through the proxy in");
    }
    expect(await failure({ HTTP_PROXY: `socks5://me:s3cret@${proxy.host}` }))
      .to.contain("its URL must be like http://")
      .and.not.contain("s3cret");
    expect(direct.requests).to.deep.equal([]);
  });

  it("tunnel the command's HTTPS, whose certificate is checked and whose secrets they do not see", async () => {
    const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    const making = `req -x509 -newkey rsa:2048 -nodes -days 1 ${subject}`.split(" ");
    execFileSync("openssl", [...making, "-keyout", file("key"), "-out", file("cert")], { stdio: "ignore" });
    const arrived = [];
    const server = createSecureServer({ key: readFileSync(file("key")), cert: readFileSync(file("cert")) });
    server.on("request", ({ headers }, response) => (arrived.push(headers), response.writeHead(204).end()));
    const host = await listen(server);
    const url = `https://${host}/T0KEN0FTHEWEBH00K`;
    expect(await failure({ HTTPS_PROXY: proxy.url }, url)).to.contain("SELF_SIGNED_CERT");

    const env = { https_proxy: proxy.url, no_proxy: "other.test", NODE_EXTRA_CA_CERTS: file("cert") };
    const { code, err } = await startScript("lib/cli/main.ts", "test-alert", { ...env, ZEREM_WEBHOOK_URL: url }).done;
    expect(code, err).to.equal(0);
    expect(proxy.seen.length).to.be.above(1);
    for (const { method, url, headers } of proxy.seen) {
      expect([method, url, headers["proxy-authorization"]]).to.deep.equal(["CONNECT", host, CREDENTIALS]);
    }
    expect(arrived[0]).to.include({ host }).and.not.have.property("proxy-authorization");
    expect(JSON.stringify(proxy.seen)).not.to.contain("T0KEN");
  });

  it("are not used for an exempt range, though Node's own fetch would use them", async () => {
    const env = { NODE_USE_ENV_PROXY: "1", HTTP_PROXY: proxy.url, NO_PROXY: "127.0.0.0/8" };
    const run = await startScript("lib/cli/main.ts", "test-alert", { ...env, ZEREM_WEBHOOK_URL: direct.url }).done;
    expect([run.code, proxy.seen, direct.accepted.length], run.err).to.deep.equal([0, [], 1]);
  });

  it("are not used for what NO_PROXY names", () => {
    for (const [list, exempt, proxied] of [
      ["ample.test", ["ample.test", "www.ample.test:81", "AMPLE.test."], ["example.test", "ample.test.org"]],
      [".a.test, *.B.test\tc.test.", ["a.test", "x.a.test", "x.b.test", "c.test"], ["xa.test"]],
      ["a.test:443,b.test:8545", ["a.test", "b.test:8545"], ["a.test:80", "b.test"]],
      ["a.test,*", ["b.test", "10.0.0.1"], []],
      ["10.0.0.0/8,192.168.1.1:8545,0.1", ["10.9.9.9", "192.168.1.1:8545"], ["11.0.0.1", "192.168.1.1", "10.test"]],
      ["::1,[::2]:8545,fd00::/8", ["[0::1]:9", "[::2]:8545", "[fd12::3]"], ["[::2]", "[fe00::]", "127.0.0.1"]],
      [",.,10.0.0.0/,10.0.0.0/33,/8", [], ["a.test", "10.0.0.0", "localhost"]],
    ]) {
      const found = [...exempt, ...proxied].filter((host) => isExempt(new URL(`https://${host}`), list));
      expect(found, list).to.deep.equal(exempt);
    }
  });
});
