# Copy this to .github/workflows/equations.yml in the manuscript's repository, and put in the git
# address from which you installed derive. It is written out here because a pull request from a
# fork is given none of the repository's variables or secrets.
name: equations
on: [push, pull_request]
permissions:
  contents: read
env:
  DERIVE_URL: https://example.org/path/to/derive.git
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "git+$DERIVE_URL"
      - run: derive check notes.tex --strict --format github
