name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    # The real peers are Debian's packages. buildah mounts folders to run the image, which takes privileges.
    container:
      image: node:20-bookworm
      options: --privileged --init --shm-size=4g
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      # The container's root does not own the checkout.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: bash .ci/run
        env:
          # The recordings are not in the repository, so the tests that read them are skipped.
          METERHOUSE_TEST_DATA: none
