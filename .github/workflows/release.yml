# On a tag such as v1.2.3: publishes the add-on's image, and then points the store at it. See docs/releasing.md.
name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions:
  contents: read

concurrency: release

jobs:
  names:
    runs-on: ubuntu-24.04
    outputs:
      image: ${{ steps.names.outputs.image }}
      url: ${{ steps.names.outputs.url }}
      version: ${{ steps.names.outputs.version }}
    steps:
      - uses: actions/checkout@v6
      - id: names
        run: node scripts/release.mjs names >>"$GITHUB_OUTPUT"

  checks:
    needs: names
    uses: ./.github/workflows/checks.yml

  images:
    needs: [names, checks]
    strategy:
      matrix:
        include:
          - { arch: amd64, runner: ubuntu-24.04 }
          - { arch: aarch64, runner: ubuntu-24.04-arm }
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read
      packages: write
    env:
      ARCH: ${{ matrix.arch }}
      IMAGE: ${{ needs.names.outputs.image }}
      URL: ${{ needs.names.outputs.url }}
      VERSION: ${{ needs.names.outputs.version }}
    steps:
      - uses: actions/checkout@v6
      - name: Build
        run: |
          docker build --provenance=false --tag "$IMAGE:$VERSION-$ARCH" \
            --build-arg "BUILD_VERSION=$VERSION" --build-arg "BUILD_ARCH=$ARCH" \
            --label "org.opencontainers.image.source=$URL" .
      - name: Run it
        run: test "$(docker run --rm "$IMAGE:$VERSION-$ARCH" /app/addon/run.sh --version)" = "$VERSION"
      - name: Push
        env:
          TOKEN: ${{ github.token }}
        run: |
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          docker push "$IMAGE:$VERSION-$ARCH"

  store:
    needs: [names, images]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      packages: write
    env:
      IMAGE: ${{ needs.names.outputs.image }}
      VERSION: ${{ needs.names.outputs.version }}
    steps:
      - name: Give both images the one name that the Supervisor pulls
        env:
          TOKEN: ${{ github.token }}
        run: |
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          docker buildx imagetools create --tag "$IMAGE:$VERSION" "$IMAGE:$VERSION-amd64" "$IMAGE:$VERSION-aarch64"
          docker logout ghcr.io
      - name: Pull it without a login, as owners do
        run: |
          if ! docker pull "$IMAGE:$VERSION"; then
            echo "::error::$IMAGE cannot be pulled. Make the package public in its settings, and run this job again."
            exit 1
          fi
      # The store reads the default branch, not the tag.
      - uses: actions/checkout@v6
        with:
          ref: ${{ github.event.repository.default_branch }}
          fetch-depth: 0
      - name: Point the store at it
        run: |
          git config user.name "$GITHUB_ACTOR"
          git config user.email "$GITHUB_ACTOR_ID+$GITHUB_ACTOR@users.noreply.github.com"
          git merge --no-edit "$GITHUB_SHA"
          node scripts/release.mjs store
          git diff --quiet ||
            git commit --all -m "Install the add-on from its published image" -m "Owners no longer build it themselves."
          git push
