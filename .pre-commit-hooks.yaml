- id: derive-check
  name: check the manuscript's equations
  description: Fails when a printed equation is wrong. Give the main .tex file in args.
  entry: derive check
  language: python
  files: \.(tex|sty|toml)$
  pass_filenames: false
