import { expect } from "chai";
import { blocksOf, readPage } from "../../support/markdown.ts";

describe("the manual", () => {
  for (const [page, example] of [
    ["docs/bridges.md", "frameworks/layerzero/examples/MyOFT.sol"],
    ["docs/proxies.md", "frameworks/proxies/examples/BankV2.sol"],
  ]) {
    it(`takes the code of ${page} from ${example}`, () => {
      const squeeze = (code: string): string => code.replaceAll(" ", "");
      const { code } = blocksOf(page).find(({ file }) => file && example.endsWith(file));
      const source = squeeze(readPage(example));
      expect(
        squeeze(code)
          .split("\n")
          .filter((line) => !source.includes(line)),
      ).to.deep.equal([]);
    });
  }
});
