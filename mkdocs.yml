site_name: dvine-knockoffs
site_description: Variable selection with FDR control by D-vine copula knockoffs

# Paths start at the repository's root: see docs/hooks.py.
nav:
  - Overview: README.md
  - docs/install.md
  - docs/error-rate.md
  - Selecting variables:
      - docs/selecting/tutorial.md
      - docs/selecting/command.md
      - docs/selecting/tables.md
      - docs/selecting/formats.md
      - docs/selecting/selector.md
      - docs/selecting/study-types.md
      - docs/selecting/sets.md
      - docs/selecting/answers.md
      - docs/selecting/samplers.md
      - docs/selecting/diagnostics.md
      - docs/selecting/statistics.md
      - docs/selecting/audit.md
      - docs/selecting/cluster.md
  - Copulas and vines:
      - docs/vines/walkthrough.md
      - docs/vines/forty-lines.md
      - docs/vines/dvine.md
      - docs/vines/regular.md
      - docs/vines/discrete.md
      - docs/vines/joint-model.md
      - docs/vines/conditioning.md
      - docs/vines/regression.md
      - docs/vines/pyvinecopulib.md
      - docs/vines/property-testing.md
      - docs/vines/glossary.md
  - Reference:
      - docs/reference/flags.md
      - docs/reference/selection.md
      - docs/reference/selection-modules.md
      - docs/reference/knockoffs.md
      - docs/reference/dvine.md
      - docs/reference/dvine-modules.md
      - docs/reference/saving.md
      - docs/bibliography.md
  - Evidence:
      - docs/evidence/fdr.md
      - docs/evidence/untidy.md
      - docs/evidence/sets.md
      - docs/evidence/fdr-other-models.md
      - docs/evidence/answers.md
      - docs/evidence/warnings.md
      - docs/evidence/replication.md
      - docs/evidence/real-data.md
      - docs/evidence/parity.md
      - docs/evidence/performance.md
      - benchmarks/README.md
  - Changing the code:
      - docs/architecture.md
      - docs/extending.md
      - CONTRIBUTING.md

theme:
  name: material
  font: false # Web fonts would be fetched.
  features: [content.code.copy, navigation.footer, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

hooks: [docs/hooks.py]
watch: [README.md, CONTRIBUTING.md, dvine, knockoffs, selection]

plugins:
  - search:
      separator: '[\s\-,.()]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/types_as_written.py]
            filters: ["!^_", "^__call__$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
