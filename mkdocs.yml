# Zensical's settings. `python docs/site/build.py` fills build/pages, and builds the site from it.
site_name: dnacode
site_description: Store files in DNA, and get them back from a sequencer's reads.
docs_dir: build/pages
site_dir: build/site
use_directory_urls: false

theme:
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: teal, accent: teal}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal, accent: teal}

extra_css: [docs/site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/examples.py]
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

validation:
  invalid_links: true
  invalid_link_anchors: true

# Paths are from the repository's root; docs/site/build.py writes those under reference/.
nav:
  - Home:
      - README.md
      - docs/glossary.md
      - docs/benchmarks.md
      - CHANGELOG.md
  - For a lab:
      - Lab guide: docs/lab-guide.md
      - docs/planning.md
      - docs/primers.md
      - docs/sequencing.md
      - docs/qc.md
      - docs/troubleshooting.md
      - Archives: docs/archives.md
      - Reads: docs/reads.md
      - docs/reports.md
      - docs/scaling.md
      - docs/workflows.md
  - For a coding theorist:
      - docs/algorithms.md
      - Curves and designs: docs/cli-research.md
      - docs/python-research.md
      - Your own codes: docs/python-extending.md
      - docs/inner-codes.md
      - docs/decoders.md
      - docs/outer-codes.md
      - docs/channel-model.md
      - docs/clustering.md
      - docs/reconstruction.md
      - Evaluating on real reads: docs/evaluating.md
      - docs/papers.md
  - For a contributor:
      - CONTRIBUTING.md
      - docs/architecture.md
      - Data sets: data/README.md
      - The pool format:
          - docs/format.md
          - docs/format-inner.md
          - docs/format-outer.md
          - docs/format-syndrome.md
  - Reference:
      - docs/cli.md
      - reference/commands.md
      - docs/python.md
      - reference/python.md
