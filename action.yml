name: meshbench
description: Checks a mesh codec against its saved baseline, and fails on regressions.
inputs:
  baseline:
    description: The folder of the saved run to check against.
    required: true
  suite:
    description: The suite to run, in place of the file that the baseline was made from.
    default: ""
  arguments:
    description: Further flags of `meshbench check`, with spaces between them.
    default: ""
outputs:
  markdown:
    description: The path of the comparison as Markdown.
    value: ${{ steps.check.outputs.markdown }}
  junit:
    description: The path of the comparison as JUnit XML.
    value: ${{ steps.check.outputs.junit }}
runs:
  using: composite
  steps:
    # `hashFiles` cannot see an action that lies outside the workspace.
    - id: source
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        digest=$(find Cargo.toml Cargo.lock mesh datasets codecs metrics harness -type f -print0 |
          LC_ALL=C sort -z | xargs -0 cat | git hash-object --stdin)
        echo "digest=$digest" >> "$GITHUB_OUTPUT"
        echo "$RUNNER_TEMP/meshbench/bin" >> "$GITHUB_PATH"
        echo "MESHBENCH_DATA=${MESHBENCH_DATA:-$RUNNER_TEMP/meshbench-data}" >> "$GITHUB_ENV"
    - id: program
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/meshbench
        key: meshbench-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.digest }}
    - if: steps.program.outputs.cache-hit != 'true'
      shell: bash
      run: |
        version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$GITHUB_ACTION_PATH/Cargo.toml")
        rustup toolchain install "$version" --profile minimal
        cargo "+$version" install --locked --path "$GITHUB_ACTION_PATH/harness" \
          --root "$RUNNER_TEMP/meshbench" --target-dir "$RUNNER_TEMP/meshbench-build"
    # Both caches are saved by steps of their own, since a job whose check fails saves none at its end.
    - if: steps.program.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/meshbench
        key: ${{ steps.program.outputs.cache-primary-key }}
    - id: data
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/meshbench-data
        key: meshbench-data-${{ hashFiles(format('{0}/run.json', inputs.baseline)) }}
        restore-keys: meshbench-data-
    - id: check
      shell: bash
      env:
        BASELINE: ${{ inputs.baseline }}
        SUITE: ${{ inputs.suite }}
        ARGUMENTS: ${{ inputs.arguments }}
      run: |
        folder=$(mktemp -d "$RUNNER_TEMP/check.XXXXXX")
        echo "markdown=$folder/check.md" >> "$GITHUB_OUTPUT"
        echo "junit=$folder/check.xml" >> "$GITHUB_OUTPUT"
        read -r -d '' -a flags <<< "$ARGUMENTS" || true
        status=0
        meshbench check "${flags[@]}" ${SUITE:+--suite "$SUITE"} \
          --markdown "$folder/check.md" --junit "$folder/check.xml" -- "$BASELINE" || status=$?
        if [[ -f $folder/check.md ]]; then cat "$folder/check.md" >> "$GITHUB_STEP_SUMMARY"; fi
        mkdir -p "$RUNNER_TEMP/meshbench-data"
        exit "$status"
    - if: ${{ !cancelled() && steps.data.outputs.cache-hit != 'true' }}
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/meshbench-data
        key: ${{ steps.data.outputs.cache-primary-key }}
