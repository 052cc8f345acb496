# Copy this to .github/workflows/equations.yml in the manuscript's repository, and set the
# repository variable DERIVE_URL to the git address from which you installed derive.
name: equations
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "git+$DERIVE_URL"
        env:
          DERIVE_URL: ${{ vars.DERIVE_URL }}
      - run: derive check notes.tex --strict --format github
