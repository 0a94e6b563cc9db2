name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # As root on Debian, `npm test` installs sshd, Slurm, Bazel and Chromium. Slurm and the mount namespaces need the
    # privileges, and tests that look for leftover processes need an init that reaps them.
    container:
      image: python:3.13-bookworm
      options: --privileged --init --shm-size 2g
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: npm run test:all
      - run: npm run check:git-install
      - run: npm run package
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: linux
          path: |
            *.vsix
            out/reports
            out/screenshots
            out/editor-logs

  # The other suites test targets that are Linux, or use POSIX shells and signals to do their testing.
  client:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        # PowerShell swallows the `--` in npm's arguments.
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: npm test -- tsc build python unit
      - name: Local and sandbox runs, and the installed packages
        run: npx vitest run --project integration test/cases.e2e.ts test/package test/protocol
