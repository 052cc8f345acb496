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
      - run: derive export results.toml --two-column --check
      - run: derive check paper.tex --model model.txt --format github
