# A tag such as v0.2.0 makes a draft release with a program and a wheel for each platform.
# Started by hand, it only builds and tries them.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
defaults:
  run:
    shell: bash
jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: windows-2022, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    env:
      RUSTUP_TOOLCHAIN: "1.95.0"
      NAME: meshbench-${{ matrix.target }}
    steps:
      # The suites and recorded rows are built into the program, and must have the same bytes everywhere.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal

      - name: Build the program
        run: cargo build --release --locked
      - name: Hold it to the baseline
        run: target/release/meshbench check reports/baseline --offline
      - name: Pack it
        run: |
          ending=
          if [[ $RUNNER_OS == Windows ]]; then ending=.exe; fi
          mkdir "$NAME" dist
          cp "target/release/meshbench$ending" README.md LICENSE-* "$NAME"
          if [[ $RUNNER_OS == Windows ]]; then
            7z a "dist/$NAME.zip" "$NAME"
          else
            tar -czf "dist/$NAME.tar.gz" "$NAME"
          fi

      # On Linux this builds in a manylinux container, since a plain build is tagged for its own machine alone.
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2_28"
          rust-toolchain: ${{ env.RUSTUP_TOOLCHAIN }}
          args: --release --manifest-path python/Cargo.toml --target-dir target/wheel --out dist
      - name: Try it
        run: |
          python -m pip install dist/*.whl
          cd "$RUNNER_TEMP"
          python -m meshbench run --offline --seq synth:cloth:vertices=200,frames=5 --codec draco --out trial

      - uses: actions/upload-artifact@v4
        with:
          name: ${{ env.NAME }}
          path: dist

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          (cd dist && sha256sum -- * > ../SHA256SUMS)
          gh release create "$GITHUB_REF_NAME" --draft --generate-notes SHA256SUMS dist/*
