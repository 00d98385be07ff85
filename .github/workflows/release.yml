# Opens a pull request that applies the changesets. Run it again after that is merged, and it publishes.
name: Release

on: workflow_dispatch

concurrency: release

permissions:
  contents: write
  pull-requests: write
  id-token: write # npm's trusted publishing, so that no token is stored.

jobs:
  release:
    if: github.ref == 'refs/heads/main'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - run: bash .ci/run
      - uses: changesets/action@v1
        with:
          publish: npm run release
        env:
          GITHUB_TOKEN: ${{ secrets.GITHUB_TOKEN }}
